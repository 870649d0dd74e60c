/** Digests of the plain columns, kept in the authenticated footer. `docs/format.md` has the format. */
import { parseObject, toBase64 } from '../bytes.js';
import { tampered } from '../errors.js';
import { keyValue, valuesOf } from '../format/key-values.js';
import type { Algorithm, FileMetaData, KeyValue } from '../format/structs.js';

export const DIGESTS_KEY = 'parquet-seal.digests';
const VERSION = 1;

export type ChunkPart = 'pages' | 'columnIndex' | 'offsetIndex' | 'bloomFilter';

/** Base64 SHA-256 digests of the parts that a chunk has. */
export type ChunkDigests = Partial<Record<ChunkPart, string>>;

/** By row group, then column; `null` for an encrypted column. */
export type DigestTable = (ChunkDigests | null)[][];

export function digestsEntry(
  fileId: Uint8Array,
  algorithm: Algorithm,
  rowGroups: DigestTable
): KeyValue {
  return keyValue(
    DIGESTS_KEY,
    JSON.stringify({
      version: VERSION,
      fileId: toBase64(fileId),
      algorithm,
      hash: 'SHA-256',
      rowGroups
    })
  );
}

/** Our record under `key`, if it is this file's: other tools copy metadata from file to file. */
export function ownRecord(
  metadata: FileMetaData,
  key: string,
  fileId: Uint8Array,
  version: number
): Record<string, unknown> | undefined {
  return valuesOf(metadata.key_value_metadata, key)
    .map(parseObject)
    .find(
      record =>
        record?.fileId === toBase64(fileId) && record.version === version
    );
}

export function readDigests(
  metadata: FileMetaData,
  fileId: Uint8Array,
  algorithm: Algorithm
): DigestTable | undefined {
  const record = ownRecord(metadata, DIGESTS_KEY, fileId, VERSION);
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
