/** Encrypting and decrypting files that exist, page by page. */
import { unique } from '../collections.js';
import { ConfigError, toSealError, withContext } from '../errors.js';
import { ParquetFile } from '../file/parquet-file.js';
import {
  findParts,
  listDataFiles,
  removeFile,
  replaceFile
} from '../io/files.js';
import { joinPath } from '../io/storage.js';
import type { IJob } from '../job.js';
import {
  coversAllColumns,
  footerKeyForWriting,
  refuseListedPartitions
} from '../keys/assignment.js';
import { quote, quoteAll } from '../names.js';
import { summarize } from '../report/folder.js';
import type { IReport } from '../report/model.js';
import { admit, columnNames, findLocked } from './access.js';
import { assemble } from './assemble.js';
import { forEachFile } from './each-file.js';

/** Hadoop's summaries repeat every part's statistics, and would be stale. */
const SUMMARY_FILES = ['_metadata', '_common_metadata'];
const SUCCESS_MARKER = '_SUCCESS';

async function requireWhole(file: ParquetFile): Promise<void> {
  if (file.footer.problem) {
    throw toSealError(file.footer.problem);
  }
  for (const [column, finding] of await findLocked(file, [
    ...file.leaves.keys()
  ])) {
    throw withContext(
      `The column ${quote(columnNames(file, [column])[0])} is locked`,
      finding
    );
  }
}

function partitionColumns(parts: readonly string[]): string[] {
  return unique(
    parts.flatMap(part =>
      [...part.matchAll(/([^/=]+)=[^/]*\//g)].map(match => match[1])
    )
  );
}

async function convertFolder(
  job: IJob,
  source: string,
  target: string,
  parts: string[],
  convert: (job: IJob, from: string, to: string) => Promise<IReport>
): Promise<IReport> {
  const { storage } = job;
  const kind = await storage.kind(target);
  const known = new Set(parts);
  const stranger =
    kind === 'folder'
      ? (await listDataFiles(storage, target)).find(part => !known.has(part))
      : undefined;
  if (kind === 'file' || stranger !== undefined) {
    throw new ConfigError(
      `${quote(target)} ${stranger === undefined ? 'is a file' : `holds other data, such as ${quote(stranger)}`}. Choose a new or empty folder.`
    );
  }
  const reports = await forEachFile(
    job,
    parts.map(part => joinPath(source, part)),
    (step, from, index) => convert(step, from, joinPath(target, parts[index]))
  );
  for (const name of SUMMARY_FILES) {
    await removeFile(storage, joinPath(target, name));
  }
  if ((await storage.kind(joinPath(source, SUCCESS_MARKER))) === 'file') {
    await replaceFile(storage, joinPath(target, SUCCESS_MARKER), {}, sink =>
      sink.write([])
    );
  }
  return summarize(target, reports);
}

/** Encrypt a file or a folder. An encrypted source is encrypted afresh, with new data keys. */
export async function encrypt(
  job: IJob,
  source: string,
  target: string
): Promise<IReport> {
  const footerKeyId = footerKeyForWriting(
    { ...job.settings, 'seal.require.encryption': true },
    target
  );
  const convert = (step: IJob, from: string, to: string): Promise<IReport> =>
    assemble(
      step,
      to,
      use =>
        ParquetFile.with(step, from, async file => {
          await requireWhole(file);
          await use(file);
        }),
      { footerKeyId }
    );

  const parts = await findParts(job.storage, source);
  if (!parts) {
    return convert(job, source, target);
  }
  const partitions = partitionColumns(parts);
  refuseListedPartitions(job.settings, partitions);
  const report = await convertFolder(job, source, target, parts, convert);
  if (partitions.length > 0 && coversAllColumns(job.settings)) {
    report.notices.push(
      `The values of these partition columns stay visible in folder names: ${quoteAll(partitions)}.`
    );
  }
  return report;
}

/** Decrypt a file or a folder into plain Parquet that only its owner may read. */
export async function decrypt(
  job: IJob,
  source: string,
  target: string
): Promise<IReport> {
  const { settings } = job;
  if (
    target.toLowerCase().includes('.encrypted') &&
    settings['seal.require.encryption'] !== false
  ) {
    throw new ConfigError(
      `${quote(target)} is named as encrypted, and would hold plaintext. Choose another name, or set seal.require.encryption=false.`
    );
  }
  async function convert(
    step: IJob,
    from: string,
    to: string
  ): Promise<IReport> {
    const notices: string[] = [];
    const report = await assemble(
      step,
      to,
      use =>
        ParquetFile.with(step, from, async file => {
          await requireWhole(file);
          notices.push(...admit(file));
          await use(file);
        }),
      { private: true }
    );
    return { ...report, notices };
  }
  const parts = await findParts(job.storage, source);
  return parts
    ? convertFolder(job, source, target, parts, convert)
    : convert(job, source, target);
}
