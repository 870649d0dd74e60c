/** Plain files that have only some of a file's columns. */
import type { ParquetFile } from '../file/parquet-file.js';
import { ARROW_SCHEMA_KEY, ArrowSchema } from '../format/arrow-schema.js';
import { mapValues } from '../format/key-values.js';
import {
  ColumnFinder,
  pruneSchema,
  type ColumnName
} from '../format/schema.js';
import type { FileMetaData, KeyValue } from '../format/structs.js';

/** The leaves that these names cover. A list or map comes as a whole. */
export function findColumns(
  { leaves }: ParquetFile,
  names: readonly ColumnName[],
  ifAbsent: 'refuse' | 'skip' = 'refuse'
): number[] {
  const finder = new ColumnFinder(leaves.map(leaf => leaf.path));
  const units = new Set(
    names
      .flatMap(name =>
        ifAbsent === 'skip' ? finder.covered(name) : finder.find(name)
      )
      .map(column => leaves[column].unit)
  );
  return [...leaves.keys()].filter(column => units.has(leaves[column].unit));
}

/** The footer of a file with these columns and this file-level metadata, but for its row groups. */
export function projectedFooter(
  { metadata, leaves }: ParquetFile,
  columns: readonly number[],
  entries: KeyValue[]
): FileMetaData {
  if (columns.length === leaves.length) {
    return { ...metadata, row_groups: [], key_value_metadata: entries };
  }
  const kept = new Set(columns);
  return {
    ...metadata,
    row_groups: [],
    schema: pruneSchema(
      metadata.schema,
      new Set(columns.map(column => leaves[column].element))
    ),
    column_orders: metadata.column_orders?.filter((_, column) =>
      kept.has(column)
    ),
    key_value_metadata: mapValues(entries, ARROW_SCHEMA_KEY, value =>
      ArrowSchema.parse(value, leaves.length)?.withOnly(kept)
    )
  };
}
