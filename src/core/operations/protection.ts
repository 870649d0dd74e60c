/** What a stored table protects already. It counts at every write that replaces or joins it. */
import { unique } from '../collections.js';
import { mapAtOnce } from '../concurrency.js';
import { isSealError } from '../errors.js';
import { ParquetFile } from '../file/parquet-file.js';
import { attempt } from '../findings.js';
import { ColumnFinder, dotted } from '../format/schema.js';
import { Folder } from '../io/folder.js';
import type { IJob } from '../job.js';
import { quote, quoteAll } from '../names.js';

/** A table's files agree, so some of them tell, and a lake of thousands stays quick to write. */
const MOST_FILES = 32;

export interface IProtection {
  /** The encrypted leaves, by their dotted paths. */
  columns: string[];
  /** The ids under which the job holds other secrets than the table was written with. */
  otherSecrets: string[];
}

export const UNPROTECTED: IProtection = { columns: [], otherSecrets: [] };

export function encryptedColumns(file: ParquetFile): string[] {
  return file.leaves.flatMap(({ path }, leaf) =>
    file.metadata.row_groups.at(0)?.columns[leaf].crypto_metadata
      ? dotted(path)
      : []
  );
}

async function otherSecretsOf(file: ParquetFile): Promise<string[]> {
  const { encryption } = file.footer;
  if (!encryption) {
    return [];
  }
  const { keys } = encryption;
  const slots = file.leaves.flatMap((_, leaf) => file.keySlot(leaf) ?? []);
  const differs = new Map<string, boolean>();
  for (const slot of [keys.footerSlot, ...slots]) {
    const id = (await attempt(() => keys.origin(slot))).value?.masterKeyId;
    if (id !== undefined && !differs.has(id)) {
      const { finding } = await attempt(async () => {
        const leaf = file.leaves.findIndex(({ path }) => path === slot.path);
        return leaf < 0 ? keys.unlock(slot) : file.chunk(0, leaf);
      });
      differs.set(id, finding?.code === 'key_wrong');
    }
  }
  return [...differs].flatMap(([id, isOther]) => (isOther ? id : []));
}

/** A file that cannot be opened, as by a writer who may not read, tells nothing. */
async function protectionOfFile(
  job: IJob,
  path: string,
  triesKeys: boolean
): Promise<IProtection> {
  // The old file may have stored another prefix than the new one gets.
  const prefixes = unique([undefined, job.settings['seal.aad.prefix']]);
  for (const prefix of prefixes) {
    const settings = { ...job.settings, 'seal.aad.prefix': prefix };
    const found = await ParquetFile.with(
      { ...job, settings },
      path,
      async file => ({
        columns: encryptedColumns(file),
        otherSecrets: triesKeys ? await otherSecretsOf(file) : []
      })
    ).catch((error: unknown) => {
      if (!isSealError(error) || error.code === 'cancelled') {
        throw error;
      }
      return UNPROTECTED;
    });
    if (found.columns.length + found.otherSecrets.length > 0) {
      return found;
    }
  }
  return UNPROTECTED;
}

async function filesAt({ storage }: IJob, path: string): Promise<string[]> {
  const kind = await storage.kind(path);
  return kind === 'folder'
    ? (await Folder.at(storage, path)).paths
    : kind
      ? [path]
      : [];
}

/** Of the files and folders that a write replaces, and of those that stay beside the new ones. */
export async function protectionAt(
  job: IJob,
  replaced: readonly string[],
  joined: readonly string[] = []
): Promise<IProtection> {
  const found: IProtection[] = [];
  for (const places of [replaced, joined]) {
    const paths = (await mapAtOnce(places, path => filesAt(job, path))).flat();
    const step = Math.ceil(paths.length / MOST_FILES);
    const quiet = { ...job, onProgress: undefined };
    found.push(
      ...(await mapAtOnce(
        paths.filter((_, index) => index % step === 0),
        path => protectionOfFile(quiet, path, places === joined)
      ))
    );
  }
  return {
    columns: unique(found.flatMap(({ columns }) => columns)),
    otherSecrets: unique(found.flatMap(({ otherSecrets }) => otherSecrets))
  };
}

/** @param plain - The leaves and the partitions that the new data has in the clear. */
export function laidBare(
  encrypted: readonly string[],
  plain: readonly (readonly string[])[],
  target: string
): string | undefined {
  const finder = new ColumnFinder(plain);
  const bare = unique(encrypted).filter(
    // The name of an unnamed index says nothing of what it holds.
    name =>
      !name.startsWith('__index_level_') && finder.covered(name).length > 0
  );
  return bare.length > 0
    ? `These columns were encrypted, and are PLAINTEXT in ${quote(target)}, as column.keys does not name them: ${quoteAll(bare)}.`
    : undefined;
}

export function splitBySecrets(
  { otherSecrets }: IProtection,
  target: string
): string | undefined {
  return otherSecrets.length > 0
    ? `The files in ${quote(target)} were written with other secrets under these key ids, so no one key list reads the old and the new: ${quoteAll(otherSecrets)}.`
    : undefined;
}
