/** The last check of every write, before its commit: on what was stored, not on what was asked for. */
import { IntegrityError } from '../errors.js';
import type { IFileEnd } from '../file/file-writer.js';
import { ParquetFile } from '../file/parquet-file.js';
import type { ICopy } from '../file/copies.js';
import { dotted } from '../format/schema.js';
import { MemoryStorage } from '../io/memory.js';
import type { IJob } from '../job.js';
import { assignKeys, FOOTER_KEY } from '../keys/assignment.js';
import { keysOf, type IEncryptionPlan } from '../keys/plan.js';
import { sidecarBytes } from '../keys/sidecar.js';
import { sidecarPath } from '../keys/sidecar-path.js';
import { quote } from '../names.js';
import type { Settings } from '../properties/settings.js';
import { describeFile } from '../report/describe.js';
import type { IReport } from '../report/model.js';

/** Open a new file from the bytes that end it, as a reader would. The KMS is not asked again. */
export async function describeEnd(
  job: IJob,
  path: string,
  { size, bytes }: IFileEnd,
  plan?: IEncryptionPlan
): Promise<IReport> {
  const storage = new MemoryStorage();
  if (plan?.external) {
    storage.files.set(sidecarPath(path), sidecarBytes(plan.external.entries));
  }
  const start = size - bytes.length;
  const read = async (offset: number, length: number): Promise<Uint8Array> =>
    bytes.subarray(offset - start, offset - start + length);
  return describeFile(
    await ParquetFile.open(
      { ...job, storage },
      path,
      { size, read },
      plan && keysOf(plan)
    )
  );
}

function findFault(
  settings: Settings,
  { footer, columns, rowGroups, problems, algorithm }: IReport,
  footerKeyId: string,
  copies: readonly ICopy[],
  sourcePaths?: string[][]
): string | undefined {
  if (footer.integrity === 'none') {
    return 'it is plaintext';
  }
  if (problems.length > 0) {
    return `it fails a check (${problems[0].message})`;
  }
  if (
    footer.masterKeyId !== footerKeyId ||
    algorithm !== settings.algorithm ||
    (footer.mode === 'plaintext') !== settings['plaintext.footer']
  ) {
    return 'its footer has another key, mode or algorithm';
  }
  // Without rows or without the footer's key, there are no chunks to see.
  if (!rowGroups) {
    return undefined;
  }
  const paths = sourcePaths ?? columns.map(column => column.path);
  const keys = assignKeys(settings, paths, footerKeyId, copies).columns;
  const named = new Map(
    paths.map((path, leaf) => [JSON.stringify(path), keys[leaf]])
  );
  const stray = columns.find(({ path, masterKeyId }) => {
    const key = named.get(JSON.stringify(path));
    const id = key === FOOTER_KEY ? footerKeyId : key;
    return id !== undefined && masterKeyId !== id;
  });
  return (
    stray &&
    `the column ${quote(dotted(stray.path))} is ${stray.state === 'plain' ? 'plaintext' : 'under another key'}`
  );
}

export function notAsTold(writer: string, fault: string): IntegrityError {
  return new IntegrityError(
    'not_encrypted',
    `${writer} did not encrypt as it was told: ${fault}. What it wrote was discarded.`
  );
}

/**
 * Every leaf under an encrypted column is encrypted, under the key that was named.
 * @param sourcePaths - The leaves that the settings speak of, where the file has only some.
 */
export function checkStored(
  writer: string,
  settings: Settings,
  report: IReport,
  footerKeyId: string,
  copies: readonly ICopy[] = [],
  sourcePaths?: string[][]
): void {
  const fault = findFault(settings, report, footerKeyId, copies, sourcePaths);
  if (fault !== undefined) {
    throw notAsTold(writer, fault);
  }
}
