/** What a stored table protects already. It counts at every write that replaces or joins it. */
import { unique } from '../collections.js';
import { mapAtOnce } from '../concurrency.js';
import { isSealError, KeyAccessError, type SealError } from '../errors.js';
import { ParquetFile } from '../file/parquet-file.js';
import { attempt } from '../findings.js';
import { ColumnFinder, dotted, type ILeaf } from '../format/schema.js';
import { Folder } from '../io/folder.js';
import type { IJob } from '../job.js';
import type { IKeySlot } from '../keys/file-keys.js';
import { quote, quoteAll } from '../names.js';

/** A table's files agree, so some of them tell, and a lake of thousands stays quick to write. */
const MOST_FILES = 32;

interface ILocked {
  column: string;
  masterKeyId?: string;
}

export interface IProtection {
  /** The encrypted leaves, by their dotted paths. */
  columns: string[];
  /** The ids under which the job holds other secrets than the table was written with. */
  otherSecrets: string[];
  /** The leaves that will be replaced, and that the job cannot read. A list is locked whole. */
  locked: ILocked[];
}

export const UNPROTECTED: IProtection = {
  columns: [],
  otherSecrets: [],
  locked: []
};

export function encryptedColumns(file: ParquetFile): string[] {
  return file.leaves.flatMap(({ path }, leaf) =>
    file.metadata.row_groups.at(0)?.columns[leaf].crypto_metadata
      ? dotted(path)
      : []
  );
}

/** Tries each master key once. */
async function protectionIn(file: ParquetFile): Promise<IProtection> {
  const columns = encryptedColumns(file);
  const { encryption } = file.footer;
  if (!encryption) {
    return { ...UNPROTECTED, columns };
  }
  const { keys } = encryption;
  const findings = new Map<string, SealError | undefined>();
  async function tryKey(
    slot: IKeySlot,
    use: () => Promise<unknown>
  ): Promise<{ id?: string; finding?: SealError }> {
    const origin = await attempt(() => keys.origin(slot));
    const id = origin.value?.masterKeyId;
    if (id !== undefined && !findings.has(id)) {
      findings.set(id, (await attempt(use)).finding);
    }
    return {
      id,
      finding: id === undefined ? origin.finding : findings.get(id)
    };
  }

  await tryKey(keys.footerSlot, () => keys.unlock(keys.footerSlot));
  const locked: ILocked[] = [];
  for (const [leaf, { unit }] of file.leaves.entries()) {
    const slot = file.keySlot(leaf);
    const tried = slot && (await tryKey(slot, () => file.chunk(0, leaf)));
    if (tried?.finding instanceof KeyAccessError) {
      for (const { path } of file.leaves.filter(one => one.unit === unit)) {
        locked.push({ column: dotted(path), masterKeyId: tried.id });
      }
    }
  }
  const otherSecrets = [...findings.keys()].filter(
    id => findings.get(id)?.code === 'key_wrong'
  );
  return { columns, otherSecrets, locked };
}

/** A file that cannot be opened, as by a writer who may not read, tells nothing. */
async function protectionOfFile(job: IJob, path: string): Promise<IProtection> {
  // The old file may have stored another prefix than the new one gets.
  const prefixes = unique([undefined, job.settings['seal.aad.prefix']]);
  for (const prefix of prefixes) {
    const settings = { ...job.settings, 'seal.aad.prefix': prefix };
    const found = await ParquetFile.with(
      { ...job, settings },
      path,
      protectionIn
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
  const quiet = { ...job, onProgress: undefined };
  async function sample(places: readonly string[]): Promise<IProtection[]> {
    const paths = (await mapAtOnce(places, path => filesAt(job, path))).flat();
    const step = Math.ceil(paths.length / MOST_FILES);
    return mapAtOnce(
      paths.filter((_, index) => index % step === 0),
      path => protectionOfFile(quiet, path)
    );
  }

  const [going, staying] = [await sample(replaced), await sample(joined)];
  const locked = new Map(
    going.flatMap(file => file.locked).map(one => [JSON.stringify(one), one])
  );
  return {
    columns: unique([...going, ...staying].flatMap(file => file.columns)),
    otherSecrets: unique(staying.flatMap(file => file.otherSecrets)),
    locked: [...locked.values()]
  };
}

/** How many of a leaf's values are null in each row group, as far as the footer says. */
function nullsOf(
  { leaves, metadata }: ParquetFile,
  leaf: number
): ('none' | 'all' | 'some')[] {
  // Arrow's null type, which pandas gives a column of None, has no statistics.
  const isNull = leaves[leaf].element.logicalType?.UNKNOWN !== undefined;
  return metadata.row_groups.map(({ columns }) => {
    const { statistics, num_values } = columns[leaf].meta_data ?? {};
    const nulls = isNull ? num_values : statistics?.null_count;
    return nulls === num_values ? 'all' : nulls === 0 ? 'none' : 'some';
  });
}

/**
 * For a table that was read with `skip_locked`, and is written back, perhaps with new rows.
 * @param keyIds - Those that the write uses. A job that may only wrap has nulls of its own under them.
 */
export function lostWhileLocked(
  locked: readonly ILocked[],
  file: ParquetFile,
  keyIds: readonly string[],
  target: string
): string | undefined {
  const leaves = new Map(file.leaves.map(({ path }, at) => [dotted(path), at]));
  function isLost({ column, masterKeyId }: ILocked): boolean {
    const leaf = leaves.get(column);
    const nulls = leaf === undefined ? [] : nullsOf(file, leaf);
    const isOwn = keyIds.some(id => id === masterKeyId);
    return (
      nulls.every(share => share === 'all') ||
      (!isOwn && nulls.some(share => share !== 'none'))
    );
  }
  const lost = unique(locked.filter(isLost).map(({ column }) => column));
  return lost.length > 0
    ? `These locked columns of ${quote(target)} are LOST, as the new data lacks values for them: ${quoteAll(lost)}.`
    : undefined;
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

/**
 * @param beside - The encrypted columns of the table that the plain file joins.
 * @param leaves - The plain file's own, where they are known.
 */
export async function plainAmongEncrypted(
  job: IJob,
  target: string,
  beside: readonly string[],
  leaves?: readonly ILeaf[]
): Promise<string | undefined> {
  const { columns } = await protectionAt(job, [target]);
  const own = leaves && new ColumnFinder(leaves.map(leaf => leaf.path));
  const bare = unique([...columns, ...beside]).filter(
    name => own?.covered(name).length !== 0
  );
  return bare.length > 0
    ? `${quote(target)} gets PLAINTEXT, and is or joins a table in which these columns are encrypted: ${quoteAll(bare)}. Choose another target.`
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
