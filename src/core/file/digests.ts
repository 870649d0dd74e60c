/** Digests of the plain columns, kept in the authenticated footer. `docs/format.md` has the format. */
import { tampered } from '../errors.js';
import type { Algorithm, FileMetaData, KeyValue } from '../format/structs.js';
import type { ChunkPart } from './chunk-parts.js';
import { DIGESTS, ownRecord, recordEntry } from './records.js';

/** Base64 SHA-256 digests of the parts that a chunk has. */
export type ChunkDigests = Partial<Record<ChunkPart, string>>;

/** By row group, then column; `null` for an encrypted column. */
export type DigestTable = (ChunkDigests | null)[][];

export function digestsEntry(
  fileId: Uint8Array,
  algorithm: Algorithm,
  rowGroups: DigestTable
): KeyValue {
  return recordEntry(DIGESTS, fileId, {
    algorithm,
    hash: 'SHA-256',
    rowGroups
  });
}

export function readDigests(
  metadata: FileMetaData,
  fileId: Uint8Array,
  algorithm: Algorithm
): DigestTable | undefined {
  const record = ownRecord(DIGESTS, fileId, metadata);
  if (!record) {
    return undefined;
  }
  if (record.algorithm !== algorithm) {
    throw tampered(
      `The file is labelled ${algorithm}, but was written with another algorithm`
    );
  }
  const table = record.rowGroups;
  if (
    !Array.isArray(table) ||
    table.length !== metadata.row_groups.length ||
    !table.every(Array.isArray)
  ) {
    throw tampered('The record of digests does not fit the file');
  }
  return table as DigestTable;
}
