/** pandas' record of dtypes, changed to those that can hold nulls without changing a value. */
import { EMPTY, utf8 } from '../../bytes.js';
import { ARROW_SCHEMA_KEY, ArrowSchema } from '../../format/arrow-schema.js';
import { mapValues } from '../../format/key-values.js';
import type { ILeaf } from '../../format/schema.js';
import type { KeyValue } from '../../format/structs.js';
import { isRecord, parseObject } from '../../json.js';

const PANDAS_KEY = 'pandas';
const EXTENSION_KEY = 'ARROW:extension:name';
/** pandas would make up bounds for a null one. */
const INTEGER_INTERVAL = /^interval\[u?int.*/;

function nullableDtype(dtype: string): string {
  return dtype
    .replace(/^bool$/, 'boolean')
    .replace(/^int(\d+)$/, 'Int$1')
    .replace(/^uint(\d+)$/, 'UInt$1')
    .replace(INTEGER_INTERVAL, 'object');
}

/** Arrow's schema has a copy of the record, and that is the one which pyarrow reads. */
export function withNullableDtypes(
  entries: readonly KeyValue[],
  leaves: readonly ILeaf[],
  columns: readonly number[]
): KeyValue[] {
  const names = new Set<unknown>(columns.map(leaf => leaves[leaf].path[0]));
  const intervals = new Set<unknown>();

  function rewritten(text: string): string {
    const pandas = parseObject(text);
    if (!Array.isArray(pandas?.columns)) {
      return text;
    }
    for (const column of pandas.columns.filter(isRecord)) {
      const { field_name: name, numpy_type: dtype, pandas_type } = column;
      // A categorical column's `numpy_type` is that of its codes.
      if (
        names.has(name) &&
        typeof dtype === 'string' &&
        pandas_type !== 'categorical'
      ) {
        column.numpy_type = nullableDtype(dtype);
        if (INTEGER_INTERVAL.test(dtype)) {
          intervals.add(name);
        }
      }
    }
    // The copy in Arrow's schema cannot grow, and no reader needs to know its creator.
    return JSON.stringify({ ...pandas, creator: undefined });
  }

  function inArrowSchema(stored: string): string {
    const schema = ArrowSchema.parse(stored, leaves.length);
    if (!schema) {
      return stored;
    }
    for (const { key, value, leaves: own } of schema.metadata()) {
      if (!own && key.text === PANDAS_KEY) {
        const text = utf8(rewritten(value.text));
        if (text.length <= utf8(value.text).length) {
          schema.overwrite(value, text);
        }
      } else if (
        own &&
        key.text === EXTENSION_KEY &&
        intervals.has(leaves[own[0]].path[0])
      ) {
        schema.overwrite(key, EMPTY);
      }
    }
    return schema.toString();
  }

  const outer = mapValues(entries, PANDAS_KEY, rewritten);
  return mapValues(outer, ARROW_SCHEMA_KEY, inArrowSchema);
}
