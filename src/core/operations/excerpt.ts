/** What a new file takes from an old one: all its columns, or some, and nothing of the others. */
import { ConfigError } from '../errors.js';
import { copiesIn, type ICopy } from '../file/copies.js';
import type { ParquetFile } from '../file/parquet-file.js';
import { revealMetadata } from '../file/private-metadata.js';
import type { IFileLevelMetadata } from '../file/records.js';
import { RANGE_INDEX, scrub } from '../file/scrub.js';
import type { ColumnName } from '../format/schema.js';
import { findColumns } from './projection.js';

export interface IExcerpt extends IFileLevelMetadata {
  copies: ICopy[];
}

export function keptColumns(
  file: ParquetFile,
  names?: readonly ColumnName[]
): number[] {
  if (names?.length === 0) {
    throw new ConfigError(
      'columns is empty. Name at least one, or leave it out.'
    );
  }
  return names ? findColumns(file, names) : [...file.leaves.keys()];
}

/** The file's metadata, without whatever could hold values of the other columns. */
export async function excerptOf(
  file: ParquetFile,
  columns: readonly number[]
): Promise<IExcerpt> {
  const { leaves } = file;
  const { entries, notes } = await revealMetadata(file, columns);
  const copies = copiesIn(file, { entries, notes });
  const others = new Set(leaves.keys());
  columns.forEach(column => others.delete(column));
  if (others.size === 0) {
    return { entries, notes, copies };
  }
  const names = new Set([...others].map(leaf => leaves[leaf].path[0]));
  return {
    copies,
    notes: notes.filter(({ column }) => column === null || !names.has(column)),
    entries: scrub(
      entries,
      leaves,
      { leaves: others, names: names.add(RANGE_INDEX) },
      () => ({ patches: [], entries: [] })
    )
  };
}
