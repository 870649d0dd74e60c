/** Our JSON records in a footer's key-value metadata. `docs/format.md` has their formats. */
import { sha256 } from '@noble/hashes/sha2.js';

import { textOf, toBase64, utf8 } from '../bytes.js';
import { keyValue, valuesOf } from '../format/key-values.js';
import type { FileMetaData, KeyValue, RowGroup } from '../format/structs.js';
import { isRecord, parseObject } from '../json.js';

export const DIGESTS = { key: 'parquet-seal.digests', version: 1 };
export const PRIVATE_METADATA = { key: 'parquet-seal.private', version: 1 };

export const NOTES = { key: 'parquet-seal.notes', version: 1 };

/** Something a writer wants back on reading, as well protected as the top-level column that it is about. */
export interface INote {
  column: string | null;
  text: string;
}

export interface IFileLevelMetadata {
  entries: KeyValue[];
  notes: INote[];
}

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
    ({ key }) =>
      ![PRIVATE_METADATA, DIGESTS, NOTES].some(kind => kind.key === textOf(key))
  );
}

/** A plain file has no id, so its layout stands in for one. */
function layoutId({
  row_groups
}: Pick<FileMetaData, 'row_groups'>): Uint8Array {
  const layout = row_groups.map(({ num_rows, columns }) => [
    num_rows,
    columns.map(chunk => chunk.meta_data?.total_compressed_size)
  ]);
  return sha256(utf8(JSON.stringify(layout))).subarray(0, 8);
}

export function plainNotesEntry(
  row_groups: RowGroup[],
  notes: readonly INote[]
): KeyValue {
  return recordEntry(NOTES, layoutId({ row_groups }), { notes });
}

export function plainNotes(metadata: FileMetaData): INote[] {
  const notes =
    valuesOf(metadata.key_value_metadata, NOTES.key).length > 0 &&
    ownRecord(NOTES, layoutId(metadata), metadata)?.notes;
  return (Array.isArray(notes) ? notes : []).filter(
    (note): note is INote => isRecord(note) && typeof note.text === 'string'
  );
}
