/** Copying a stored file: the same bytes under the same keys, with their key material. */
import { ConfigError } from '../errors.js';
import { ParquetFile } from '../file/parquet-file.js';
import { dotted } from '../format/schema.js';
import { Hazards } from '../hazards.js';
import { WINDOW_SIZE } from '../io/scanner.js';
import { checkCancelled, type IJob } from '../job.js';
import { partitionColumnsIn } from '../keys/partitions.js';
import { replaceDataFile } from '../keys/sidecar.js';
import { quote } from '../names.js';
import { describeRule, keyIdFor, rulesFor } from '../policy/policy.js';
import { describeFile } from '../report/describe.js';
import { encrypt } from './convert.js';
import { encryptedColumns, laidBare, protectionAt } from './protection.js';

/** Its bytes stay as they are, so they must be what the target's rules ask for. */
async function checkRules(file: ParquetFile, target: string): Promise<void> {
  const rules = await rulesFor(file.job, target);
  if (rules.length === 0) {
    return;
  }
  const { footer, columns } = await describeFile(file);
  const keepsThem =
    footer.integrity === 'verified' &&
    footer.masterKeyId === rules[0].footerKey &&
    columns.every(
      ({ path, masterKeyId }) =>
        (keyIdFor(rules, path) ?? masterKeyId) === masterKeyId
    );
  if (!keepsThem) {
    throw new ConfigError(
      `${quote(file.path)} is not known to be encrypted as ${describeRule(rules[0])} asks. Put it at ${quote(target)} with encrypt_file.`
    );
  }
}

async function copyBytes(
  file: ParquetFile,
  target: string,
  beside: readonly string[]
): Promise<string[]> {
  const { job, source, leaves } = file;
  await checkRules(file, target);
  const { keys, fileId } = file.encryption;
  const encrypted = new Set(encryptedColumns(file));
  const plain = leaves
    .map(leaf => leaf.path)
    .filter(path => !encrypted.has(dotted(path)));
  const hazards = new Hazards(job);
  const { columns } = await protectionAt(job, [target]);
  const inPath = partitionColumnsIn([target]).map(column => [column]);
  hazards.add(laidBare([...columns, ...beside], [...plain, ...inPath], target));
  const { reference } = keys.footerSlot.metadata?.length
    ? await keys.origin(keys.footerSlot)
    : {};
  const material =
    reference === undefined
      ? undefined
      : { fileId, entries: await keys.sidecar() };
  return replaceDataFile(job.storage, target, {}, async sink => {
    for (let at = 0; at < source.size; at += WINDOW_SIZE) {
      checkCancelled(job);
      await sink.write([
        await source.read(at, Math.min(WINDOW_SIZE, source.size - at))
      ]);
    }
    return { result: hazards.notices, material };
  });
}

/**
 * Gives the notices. A plain file's copy is encrypted.
 * @param beside - The encrypted columns of the table that the copy joins.
 */
export async function copyStored(
  job: IJob,
  source: string,
  target: string,
  beside: readonly string[]
): Promise<string[]> {
  const notices = await ParquetFile.with(job, source, async file =>
    file.footer.mode === 'none' ? undefined : copyBytes(file, target, beside)
  );
  return (
    notices ?? (await encrypt(job, source, target, undefined, beside)).notices
  );
}
