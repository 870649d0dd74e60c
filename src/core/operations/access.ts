/** The rules for what a reader may take from a file. */
import { unique } from '../collections.js';
import {
  ConfigError,
  KeyAccessError,
  reviveError,
  toSealError,
  type SealError
} from '../errors.js';
import type { IChunk } from '../file/chunk.js';
import type { ParquetFile } from '../file/parquet-file.js';
import { attempt } from '../findings.js';
import { dotted } from '../format/schema.js';
import { hasAnyKeys } from '../keys/routing.js';
import { quote, quoteAll } from '../names.js';
import { notEncrypted, requiresEncryption } from '../properties/settings.js';

/** What becomes of a column whose key is not available: an error, nothing, or nulls. */
export type SkipLocked = boolean | 'null';

/** Refuse a footer that cannot be trusted, and return what the user should know of one that can be used. */
export function admit(
  file: ParquetFile,
  skipLocked: SkipLocked = false
): string[] {
  if (typeof skipLocked === 'string' && skipLocked !== 'null') {
    throw new ConfigError(
      'skip_locked takes no other text than "null". Pass that for nulls in place of locked columns, or true to leave them out.'
    );
  }
  const { mode, integrity, problem } = file.footer;
  const { job } = file;
  if (mode === 'none') {
    if (
      requiresEncryption(job.settings, file.path) ||
      job.settings['seal.aad.prefix'] !== undefined
    ) {
      throw notEncrypted(file.path);
    }
    return hasAnyKeys(job)
      ? ['The file is not encrypted, so nothing in it was checked.']
      : [];
  }
  if (integrity === 'verified') {
    return file.encryption.identity?.aad
      ? []
      : [
          'The file uses no AAD, as DuckDB writes it: it has no protection against swapped pages.'
        ];
  }
  // With any keys, the check must be made: else editing the footer's key id would switch it off.
  const mayGoUnchecked =
    !hasAnyKeys(job) || (skipLocked && problem instanceof KeyAccessError);
  if (mode === 'plaintext' && integrity === 'unchecked' && mayGoUnchecked) {
    return [
      "The footer's signature was not checked, as its key is not available."
    ];
  }
  const { code, message } = toSealError(problem);
  const hint =
    mode === 'plaintext' && problem instanceof KeyAccessError
      ? ' To read without checking the signature, use skip_locked.'
      : '';
  throw problem instanceof KeyAccessError
    ? reviveError({ code, message: `The footer is locked. ${message}${hint}` })
    : toSealError(problem);
}

/** Why each of these columns is locked. A list or map is locked as a whole. */
export async function findLocked(
  file: ParquetFile,
  columns: readonly number[]
): Promise<Map<number, SealError>> {
  const byUnit = new Map<number, SealError>();
  for (const column of file.metadata.row_groups.length > 0 ? columns : []) {
    const { finding } = await attempt(() => file.chunk(0, column));
    if (finding && !(finding instanceof KeyAccessError)) {
      throw finding;
    }
    if (finding) {
      byUnit.set(file.leaves[column].unit, finding);
    }
  }
  return new Map(
    columns.flatMap(column => {
      const finding = byUnit.get(file.leaves[column].unit);
      return finding ? [[column, finding] as const] : [];
    })
  );
}

export function columnNames(
  file: ParquetFile,
  columns: Iterable<number>
): string[] {
  return unique([...columns].map(column => dotted(file.leaves[column].path)));
}

/** The error for a locked column. It names what can be read, so it tries every column's key. */
export async function lockedError(
  file: ParquetFile,
  column: number,
  { code, message }: SealError
): Promise<SealError> {
  const all = [...file.leaves.keys()];
  const locked = await findLocked(file, all);
  const readable = columnNames(
    file,
    all.filter(other => !locked.has(other))
  );
  return reviveError({
    code,
    message: `The column ${quote(dotted(file.leaves[column].path))} is locked. ${message} Readable columns: ${quoteAll(readable)}; select them, or use skip_locked.`
  });
}

export async function chunksOf(
  file: ParquetFile,
  rowGroups: Iterable<number>,
  columns: readonly number[]
): Promise<IChunk[][]> {
  const chunks: IChunk[][] = [];
  for (const rowGroup of rowGroups) {
    chunks.push(
      await Promise.all(columns.map(column => file.chunk(rowGroup, column)))
    );
  }
  return chunks;
}
