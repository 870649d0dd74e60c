import { toBase64 } from '../bytes.js';
import { isRecord } from '../json.js';

/** A value as JSON. What JSON lacks is tagged: `$int`, `$float`, `$time`, `$bytes`, and `$fields` for a struct. */
export type Portable =
  null | boolean | number | string | Portable[] | { [tag: string]: Portable };

export function toPortable(value: unknown): Portable {
  if (typeof value === 'bigint') {
    return { $int: String(value) };
  }
  if (typeof value === 'number') {
    return Number.isFinite(value) ? value : { $float: String(value) };
  }
  if (typeof value === 'string' || typeof value === 'boolean') {
    return value;
  }
  if (value instanceof Date) {
    return Number.isNaN(value.getTime())
      ? null
      : { $time: value.toISOString() };
  }
  if (value instanceof Uint8Array) {
    return { $bytes: toBase64(value) };
  }
  if (Array.isArray(value) || ArrayBuffer.isView(value)) {
    return Array.from(value as ArrayLike<unknown>, toPortable);
  }
  return isRecord(value)
    ? {
        $fields: Object.entries(value).map(([name, member]) => [
          name,
          toPortable(member)
        ])
      }
    : null;
}

export function displayValue(value: Portable): string {
  if (Array.isArray(value)) {
    return `[${value.map(displayValue).join(', ')}]`;
  }
  if (typeof value !== 'object' || value === null) {
    return String(value);
  }
  const fields = value.$fields as [string, Portable][] | undefined;
  return fields
    ? `{${fields.map(([name, member]) => `${name}: ${displayValue(member)}`).join(', ')}}`
    : displayValue(Object.values(value)[0]);
}
