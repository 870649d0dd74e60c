/** The encryption plan while it is edited, and its translation to and from properties. */
import { remember } from '../../core/collections.js';
import { ConfigError } from '../../core/errors.js';
import { dotted } from '../../core/format/schema.js';
import type { ColumnKeys } from '../../core/properties/column-keys.js';
import {
  normalize,
  type Layer,
  type Properties
} from '../../core/properties/normalize.js';
import type { PropertyName } from '../../core/properties/table.js';
import { trans } from '../../views/i18n.js';

export const MAIN_OPTIONS = ['plaintext.footer', 'algorithm'] as const;
export const ADVANCED_OPTIONS = [
  'complete.columns',
  'double.wrapping',
  'key.material.store.internally',
  'data.key.length.bits',
  'kek.length.bits',
  'cache.lifetime.seconds',
  'seal.aad.prefix',
  'seal.aad.prefix.store',
  'seal.direct.keys',
  'seal.require.encryption',
  'seal.strict',
  'seal.digests',
  'seal.engine'
] as const;
const OPTIONS: PropertyName[] = [...MAIN_OPTIONS, ...ADVANCED_OPTIONS];

export interface IDraft {
  /** The master key of each column that has one. */
  columnKeys: ReadonlyMap<string, string>;
  footerKey: string;
  /** As typed; empty for the default. */
  options: Partial<Record<PropertyName, string>>;
}

export function draftFrom(layers: readonly Properties[]): IDraft {
  let layer: Layer = {};
  try {
    layer = normalize(...layers);
  } catch {
    // The panel's list of settings shows what is wrong with them.
  }
  const groups = Object.entries((layer['column.keys'] ?? {}) as ColumnKeys);
  const text = (name: PropertyName): string =>
    typeof layer[name] === 'object' ? '' : String(layer[name] ?? '');
  return {
    columnKeys: new Map(
      groups.flatMap(([id, columns]) =>
        columns.map(column => [dotted(column), id] as const)
      )
    ),
    footerKey: text('footer.key') || text('uniform.key'),
    options: {
      ...Object.fromEntries(OPTIONS.map(name => [name, text(name)])),
      ...(layer['uniform.key'] ? { 'complete.columns': 'true' } : {})
    }
  };
}

/** A column's own key or, failing that, that of the struct, list or map that it is in. */
export function keyOf({ columnKeys }: IDraft, column: string): string {
  const names = column
    .split('.')
    .map((_, depth, parts) => parts.slice(0, parts.length - depth).join('.'));
  return (
    names.map(name => columnKeys.get(name)).find(id => id !== undefined) ?? ''
  );
}

/** Any part of a name, in any letter case. `*` stands for any text, and then the whole name must fit. */
export function matchesPattern(column: string, pattern: string): boolean {
  const parts = pattern
    .trim()
    .split('*')
    .map(part => part.replace(/[^\p{L}\p{N}_\s-]/gu, '\\$&'));
  return new RegExp(
    parts.length > 1 ? `^${parts.join('.*')}$` : parts[0],
    'i'
  ).test(column);
}

/** @param columns - Those on show. A choice made for another table must not come along unseen. */
export function layerOf(draft: IDraft, columns: readonly string[]): Layer {
  const { columnKeys, footerKey, options } = draft;
  const groups = new Map<string, string[]>();
  for (const column of columns) {
    // A frame shows a struct as one column, and must not drop the keys of its fields.
    const inner = [...columnKeys.keys()].filter(
      name => name.startsWith(`${column}.`) && !columns.includes(name)
    );
    for (const name of keyOf(draft, column) ? [column] : inner) {
      if (keyOf(draft, name)) {
        remember(groups, keyOf(draft, name), () => []).push(name);
      }
    }
  }
  const coversAll = options['complete.columns'] === 'true';
  if (groups.size === 0 && !coversAll) {
    throw new ConfigError(trans.__('Give at least one column a key.'));
  }
  if (footerKey === '') {
    throw new ConfigError(trans.__('Choose a footer key.'));
  }
  const keys =
    groups.size > 0
      ? { 'footer.key': footerKey, 'column.keys': Object.fromEntries(groups) }
      : { 'uniform.key': footerKey };
  return normalize({
    ...keys,
    ...Object.fromEntries(
      Object.entries(options).filter(([, value]) => value !== '')
    )
  });
}

/** Unset whatever the plan leaves out, so that no lower layer shows through it. */
export function withEveryProperty(layer: Layer): Layer {
  const unset = [...OPTIONS, 'footer.key', 'column.keys', 'uniform.key'].map(
    name => [name, null] as const
  );
  return { ...Object.fromEntries(unset), ...layer };
}

/** By whole words, so that "card" finds CreditCard and credit_card_no, but not discard. */
export function looksSensitive(
  column: string,
  sensitiveWords: readonly string[]
): boolean {
  const words = column
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .toLowerCase()
    .split(/[^\p{L}]+/u);
  return sensitiveWords.some(
    word =>
      words.includes(word.toLowerCase()) ||
      words.join('') === word.toLowerCase()
  );
}
