/** Finds the values of encrypted columns that other libraries put into file-level metadata. */
import { textOf, toBase64, utf8 } from '../bytes.js';
import {
  ARROW_SCHEMA_KEY,
  ArrowSchema,
  type IStringSite
} from '../format/arrow-schema.js';
import { keyValue } from '../format/key-values.js';
import type { ILeaf } from '../format/schema.js';
import type { KeyValue } from '../format/structs.js';
import { isRecord, parseObject } from '../json.js';
import { NOTES } from './records.js';

/** What was taken out of the footer, and how to put it back. */
export interface ISecret {
  /** Bytes of the decoded `ARROW:schema` entry, as offset and base64. */
  patches?: [number, string][];
  /** Footer entries as they were. */
  entries?: [string, string][];
}

/** Where to keep a secret: with one encrypted leaf, or under the keys of all of them. */
export type SecretOf = (leaf: number | 'all') => Required<ISecret>;

/** Field metadata without which the column's type would change. */
const STRUCTURAL = /^(ARROW:extension:(name|metadata)|PARQUET:field_id)$/;

/** Which values must not show. */
export interface IHidden {
  leaves: ReadonlySet<number>;
  /** The top-level columns of those leaves, and `RANGE_INDEX` if the index is one of them. */
  names: ReadonlySet<string>;
}

/** Stands for pandas' range index, which is no column: its start and step are metadata. */
export const RANGE_INDEX = '__range_index__';

function withoutPandasValues(
  text: string,
  hiddenNames: ReadonlySet<string>
): string | undefined {
  const pandas = parseObject(text);
  const index: unknown[] = Array.isArray(pandas?.index_columns)
    ? pandas.index_columns
    : [];
  const isHiddenRange = (level: unknown): boolean =>
    isRecord(level) &&
    (hiddenNames.has(String(level.name)) ||
      // Counting rows from zero says nothing.
      (hiddenNames.has(RANGE_INDEX) &&
        (level.start !== 0 || level.step !== 1)));
  const changes = {
    ...(isRecord(pandas?.attributes) &&
      Object.keys(pandas.attributes).length > 0 && { attributes: {} }),
    ...(index.some(isHiddenRange) && { index_columns: [] })
  };
  return Object.keys(changes).length > 0
    ? JSON.stringify({ ...pandas, ...changes })
    : pandas && text;
}

function withoutBoundingBoxes(
  text: string,
  hiddenNames: ReadonlySet<string>
): string | undefined {
  const geo = parseObject(text);
  const exposed = Object.entries(
    isRecord(geo?.columns) ? geo.columns : {}
  ).flatMap(([name, column]) =>
    hiddenNames.has(name) && isRecord(column) ? [column] : []
  );
  for (const column of exposed) {
    delete column.bbox;
    column.geometry_types = [];
  }
  return exposed.length > 0 ? JSON.stringify(geo) : geo && text;
}

/** The part of an entry that anyone may see. What cannot be understood is hidden whole. */
function publicPart(
  key: string,
  value: string,
  hiddenNames: ReadonlySet<string>
): string | undefined {
  switch (key) {
    case 'PANDAS_ATTRS':
    case NOTES.key:
      return undefined;
    case 'pandas':
      return withoutPandasValues(value, hiddenNames);
    case 'geo':
      return withoutBoundingBoxes(value, hiddenNames);
    default:
      return value;
  }
}

function scrubArrowSchema(
  schema: ArrowSchema,
  hidden: IHidden,
  secretOf: SecretOf
): void {
  const overwrite = (
    owner: number | 'all',
    site: IStringSite,
    text: string
  ): void => {
    secretOf(owner).patches.push([
      site.offset,
      toBase64(schema.overwrite(site, utf8(text)))
    ]);
  };
  for (const { key, value, leaves } of schema.metadata()) {
    const owners = leaves?.filter(leaf => hidden.leaves.has(leaf));
    const kept = owners
      ? owners.length === 0 || STRUCTURAL.test(key.text)
        ? value.text
        : undefined
      : publicPart(key.text, value.text, hidden.names);
    if (kept !== value.text) {
      const owner = owners?.length === 1 ? owners[0] : 'all';
      overwrite(owner, value, kept ?? '');
      if (kept === undefined || utf8(kept).length > utf8(value.text).length) {
        overwrite(owner, key, '');
      }
    }
  }
}

/** The entries without anything that could hold values of the `hidden` leaves. */
export function scrub(
  entries: readonly KeyValue[],
  leaves: readonly ILeaf[],
  hidden: IHidden,
  secretOf: SecretOf
): KeyValue[] {
  let hasSchema = false;
  return entries.flatMap(entry => {
    const [key, value] = [
      textOf(entry.key),
      entry.value && textOf(entry.value)
    ];
    if (value === undefined) {
      return [entry];
    }
    const schema =
      key === ARROW_SCHEMA_KEY && !hasSchema
        ? ArrowSchema.parse(value, leaves.length)
        : undefined;
    if (schema) {
      hasSchema = true;
      scrubArrowSchema(schema, hidden, secretOf);
      return [keyValue(key, schema.toString())];
    }
    const kept =
      key === ARROW_SCHEMA_KEY
        ? undefined
        : publicPart(key, value, hidden.names);
    if (kept === value) {
      return [entry];
    }
    secretOf('all').entries.push([key, value]);
    return kept === undefined ? [] : [keyValue(key, kept)];
  });
}
