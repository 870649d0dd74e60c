/** Columns that libraries add to a table, and that repeat the values of another. */
import { toBase64 } from '../bytes.js';
import { ARROW_SCHEMA_KEY, ArrowSchema } from '../format/arrow-schema.js';
import { valuesOf } from '../format/key-values.js';
import { PHYSICAL_TYPES, type SchemaElement } from '../format/structs.js';
import { isRecord, parseObject } from '../json.js';
import type { ParquetFile } from './parquet-file.js';
import type { IFileLevelMetadata, INote } from './records.js';
import { RANGE_INDEX } from './scrub.js';

/** Two top-level columns. */
export interface ICopy {
  column: string;
  of: string;
}

function records(value: unknown): Record<string, unknown>[] {
  return Array.isArray(value) ? value.filter(isRecord) : [];
}

/** pandas stores an index level under a made-up name where a column has its own. */
function indexLevels({ columns }: Record<string, unknown>): ICopy[] {
  return records(columns).flatMap(({ name, field_name: column }) =>
    typeof column === 'string' &&
    (typeof name === 'string' || typeof name === 'number') &&
    column !== String(name)
      ? [{ column, of: String(name) }]
      : []
  );
}

/** GeoParquet's covering column holds each geometry's bounds: of a point, the point. */
function coverings({ columns }: Record<string, unknown>): ICopy[] {
  return Object.entries(isRecord(columns) ? columns : {}).flatMap(
    ([of, geometry]) => {
      const covering = isRecord(geometry) && geometry.covering;
      const bounds = isRecord(covering) && covering.bbox;
      return Object.values(isRecord(bounds) ? bounds : {}).flatMap(path =>
        Array.isArray(path) ? [{ column: String(path[0]), of }] : []
      );
    }
  );
}

/** A level without a name gives itself away by having a column's bounds in every row group. */
function unnamedLevels({ leaves, metadata }: ParquetFile): ICopy[] {
  const bounds = (leaf: number): string | undefined => {
    const all = metadata.row_groups.flatMap(({ columns }) => {
      const statistics = columns[leaf].meta_data?.statistics;
      return [statistics?.min_value, statistics?.max_value];
    });
    return all.every(value => value !== undefined)
      ? all.map(toBase64).join()
      : undefined;
  };
  return leaves.flatMap(({ path: [column] }, level) => {
    const own = /^__index_level_\d+__$/.test(column) && bounds(level);
    return (own ? leaves : [])
      .filter(
        ({ path }, leaf) =>
          path.length === 1 && leaf !== level && bounds(leaf) === own
      )
      .map(({ path: [of] }) => ({ column, of }));
  });
}

export function integerBound(
  { type = 0 }: SchemaElement,
  { buffer, byteOffset, length }: Uint8Array
): number | bigint | undefined {
  const view = new DataView(buffer, byteOffset, length);
  if (PHYSICAL_TYPES[type] !== `INT${8 * length}` || length > 8) {
    return undefined;
  }
  return length === 4 ? view.getInt32(0, true) : view.getBigInt64(0, true);
}

/** pandas keeps a range of labels in the metadata. It gives itself away by starting at a column's bound. */
function rangeLevels(
  { leaves, metadata }: ParquetFile,
  { index_columns }: Record<string, unknown>
): ICopy[] {
  return records(index_columns).flatMap(({ start, step }) =>
    leaves.flatMap(({ path: [of], element }, leaf) => {
      const statistics =
        metadata.row_groups.at(0)?.columns[leaf].meta_data?.statistics;
      const bound = statistics?.[Number(step) > 0 ? 'min_value' : 'max_value'];
      return start !== 0 &&
        bound &&
        Number(integerBound(element, bound)) === start
        ? { column: RANGE_INDEX, of }
        : [];
    })
  );
}

/** What a writer found by comparing values, kept for whoever encrypts the file again. */
export function copiesNote(copies: readonly ICopy[]): INote {
  return { column: null, text: JSON.stringify({ copies }) };
}

function objectsUnder(
  key: string,
  { leaves }: ParquetFile,
  entries: IFileLevelMetadata['entries']
): Record<string, unknown>[] {
  // Some writers keep a schema's metadata only inside this entry.
  const inner = valuesOf(entries, ARROW_SCHEMA_KEY).flatMap(
    value => ArrowSchema.parse(value, leaves.length)?.metadata() ?? []
  );
  return [
    ...valuesOf(entries, key),
    ...inner.flatMap(site => (site.key.text === key ? site.value.text : []))
  ]
    .map(parseObject)
    .filter(isRecord);
}

/** The columns in which pandas stored its index. */
export function indexColumns(file: ParquetFile): string[] {
  return valuesOf(file.metadata.key_value_metadata, 'pandas')
    .flatMap(text => parseObject(text)?.index_columns)
    .filter(level => typeof level === 'string');
}

/** The names of pandas' range indexes, unless they only count rows. */
export function namedRanges(
  file: ParquetFile,
  { entries }: IFileLevelMetadata
): string[] {
  return objectsUnder('pandas', file, entries)
    .flatMap(({ index_columns }) => records(index_columns))
    .filter(({ start, step }) => start !== 0 || step !== 1)
    .flatMap(({ name }) => (typeof name === 'string' ? name : []));
}

export function copiesIn(
  file: ParquetFile,
  { entries, notes }: IFileLevelMetadata
): ICopy[] {
  const noted = notes.flatMap(note => records(parseObject(note.text)?.copies));
  const pandas = objectsUnder('pandas', file, entries);
  return [
    ...noted.map(({ column, of }) => ({
      column: String(column),
      of: String(of)
    })),
    ...pandas.flatMap(indexLevels),
    ...pandas.flatMap(described => rangeLevels(file, described)),
    ...unnamedLevels(file),
    ...objectsUnder('geo', file, entries).flatMap(coverings)
  ];
}
