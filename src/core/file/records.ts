/** Our JSON records in a footer's key-value metadata. `docs/format.md` has their formats. */
import { textOf, toBase64 } from '../bytes.js';
import { keyValue, valuesOf } from '../format/key-values.js';
import type { FileMetaData, KeyValue } from '../format/structs.js';
import { parseObject } from '../json.js';

export const DIGESTS = { key: 'parquet-seal.digests', version: 1 };
export const PRIVATE_METADATA = { key: 'parquet-seal.private', version: 1 };

type RecordKind = typeof DIGESTS;

export function recordEntry(
  { key, version }: RecordKind,
  fileId: Uint8Array,
  content: object
): KeyValue {
  return keyValue(
    key,
    JSON.stringify({ version, fileId: toBase64(fileId), ...content })
  );
}

/** The record of this kind, if it is this file's: other tools copy metadata from file to file. */
export function ownRecord(
  { key, version }: RecordKind,
  fileId: Uint8Array,
  metadata: FileMetaData
): Record<string, unknown> | undefined {
  return valuesOf(metadata.key_value_metadata, key)
    .map(parseObject)
    .find(
      record =>
        record?.fileId === toBase64(fileId) && record.version === version
    );
}

export function withoutOurRecords(
  entries: readonly KeyValue[] = []
): KeyValue[] {
  return entries.filter(
    ({ key }) => ![PRIVATE_METADATA.key, DIGESTS.key].includes(textOf(key))
  );
}
