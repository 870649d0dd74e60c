import { unicodeEscape } from '../names.js';
import { formatColumnKeys, type ColumnKeys } from './column-keys.js';
import type { Layer } from './normalize.js';
import { describeProperty, PROPERTY_NAMES } from './table.js';

/** The magic evaluates `{…}` and reads quotes, so no name may reach the cell with any. */
function inert(text: string): string {
  return text.replace(/[^\p{L}\p{N} _./:@-]/gu, match =>
    match.split('').map(unicodeEscape).join('')
  );
}

/** A `%%parquet_config` cell that sets these properties. Secrets are left out. */
export function formatConfigCell(layer: Layer): string {
  const lines = PROPERTY_NAMES.flatMap(name => {
    const value = layer[name] ?? undefined;
    if (value === undefined || describeProperty(name).secret) {
      return [];
    }
    const text =
      typeof value === 'object'
        ? formatColumnKeys(value as ColumnKeys).replace(
            /"(?:[^"\\]|\\.)*"/g,
            literal => `"${inert(JSON.parse(literal) as string)}"`
          )
        : inert(String(value));
    return [`${name} = ${text}`];
  });
  return ['%%parquet_config', ...lines].join('\n');
}
