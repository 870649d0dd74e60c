/** pandas' record of dtypes, changed so that nulls turn no integer into a float. */
import { utf8 } from '../../bytes.js';
import { ARROW_SCHEMA_KEY, ArrowSchema } from '../../format/arrow-schema.js';
import { mapValues } from '../../format/key-values.js';
import type { KeyValue } from '../../format/structs.js';
import { isRecord, parseObject } from '../../json.js';

const PANDAS_KEY = 'pandas';

function nullableDtype(dtype: unknown): unknown {
  return typeof dtype === 'string'
    ? dtype
        .replace(/^bool$/, 'boolean')
        .replace(/^int(\d+)$/, 'Int$1')
        .replace(/^uint(\d+)$/, 'UInt$1')
    : dtype;
}

function rewritten(text: string, names: ReadonlySet<unknown>): string {
  const pandas = parseObject(text);
  if (!Array.isArray(pandas?.columns)) {
    return text;
  }
  const columns = pandas.columns.map((column: unknown) =>
    isRecord(column) &&
    names.has(column.field_name) &&
    // There, `numpy_type` is that of the codes.
    column.pandas_type !== 'categorical'
      ? { ...column, numpy_type: nullableDtype(column.numpy_type) }
      : column
  );
  // The copy in Arrow's schema cannot grow, and no reader needs to know its creator.
  return JSON.stringify({ ...pandas, columns, creator: undefined });
}

/** Arrow's schema has a copy of the record, and that is the one which pyarrow reads. */
export function withNullableDtypes(
  entries: readonly KeyValue[],
  leafCount: number,
  names: ReadonlySet<string>
): KeyValue[] {
  const outer = mapValues(entries, PANDAS_KEY, text => rewritten(text, names));
  return mapValues(outer, ARROW_SCHEMA_KEY, stored => {
    const schema = ArrowSchema.parse(stored, leafCount);
    for (const { key, value, leaves } of schema?.metadata() ?? []) {
      const text =
        key.text === PANDAS_KEY &&
        !leaves &&
        utf8(rewritten(value.text, names));
      if (text && text.length <= utf8(value.text).length) {
        schema?.overwrite(value, text);
      }
    }
    return schema?.toString() ?? stored;
  });
}
