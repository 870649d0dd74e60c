/** Columns that libraries add to a table, and that repeat the values of another. */
import { toBase64 } from '../bytes.js';
import { ARROW_SCHEMA_KEY, ArrowSchema } from '../format/arrow-schema.js';
import { valuesOf } from '../format/key-values.js';
import { isRecord, parseObject } from '../json.js';
import type { ParquetFile } from './parquet-file.js';
import type { IFileLevelMetadata, INote } from './records.js';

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

/** What a writer found by comparing values, kept for whoever encrypts the file again. */
export function copiesNote(copies: readonly ICopy[]): INote {
  return { column: null, text: JSON.stringify({ copies }) };
}

export function copiesIn(
  file: ParquetFile,
  { entries, notes }: IFileLevelMetadata
): ICopy[] {
  const noted = notes.flatMap(note => records(parseObject(note.text)?.copies));
  // Some writers keep a schema's metadata only inside this entry.
  const inner = valuesOf(entries, ARROW_SCHEMA_KEY).flatMap(
    value => ArrowSchema.parse(value, file.leaves.length)?.metadata() ?? []
  );
  const objects = (key: string): Record<string, unknown>[] =>
    [
      ...valuesOf(entries, key),
      ...inner.flatMap(site => (site.key.text === key ? site.value.text : []))
    ]
      .map(parseObject)
      .filter(isRecord);
  return [
    ...noted.map(({ column, of }) => ({
      column: String(column),
      of: String(of)
    })),
    ...objects('pandas').flatMap(indexLevels),
    ...unnamedLevels(file),
    ...objects('geo').flatMap(coverings)
  ];
}
