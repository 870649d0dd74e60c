import { textOf, utf8 } from '../bytes.js';
import type { KeyValue } from './structs.js';

export function keyValue(key: string, value: string): KeyValue {
  return { key: utf8(key), value: utf8(value) };
}

/** Every value under a key: nothing in the format makes keys unique. */
export function valuesOf(
  entries: readonly KeyValue[] | undefined,
  key: string
): string[] {
  return (entries ?? []).flatMap(entry =>
    entry.value && textOf(entry.key) === key ? [textOf(entry.value)] : []
  );
}

/** The entries with each value under `key` replaced, or dropped for `undefined`. */
export function mapValues(
  entries: readonly KeyValue[],
  key: string,
  change: (value: string) => string | undefined
): KeyValue[] {
  return entries.flatMap(entry => {
    if (!entry.value || textOf(entry.key) !== key) {
      return [entry];
    }
    const value = change(textOf(entry.value));
    return value === undefined ? [] : [keyValue(key, value)];
  });
}
