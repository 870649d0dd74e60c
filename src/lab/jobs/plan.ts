/** The encryption plan while it is edited, and its translation to and from properties. */
import CRC32 from 'crc-32';

import { remember, unique } from '../../core/collections.js';
import { ConfigError } from '../../core/errors.js';
import { dotted } from '../../core/format/schema.js';
import { clientName } from '../../core/kms/registry.js';
import { keyIdFor, type IRule } from '../../core/policy/rule.js';
import type { ColumnKeys } from '../../core/properties/column-keys.js';
import {
  normalize,
  type Layer,
  type Properties
} from '../../core/properties/normalize.js';
import {
  describeProperty,
  type PropertyName
} from '../../core/properties/table.js';
import { trans } from '../../views/i18n.js';
import { randomId } from '../ids.js';

export const OPTIONS = [
  'plaintext.footer',
  'algorithm',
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

export interface IDraft {
  /** The master key of each column that has one. */
  columnKeys: ReadonlyMap<string, string>;
  footerKey: string;
  /** As typed; empty for the default. */
  options: Partial<Record<PropertyName, string>>;
  /** Keys that are gone when the kernel stops. The draft has one only if the user chose it. */
  kernelOnly: readonly string[];
  /** Ends the ids of the keys that are to be made. Absent under a key service, which makes its own. */
  newSuffix?: string;
  /** Those that cover the file. Their keys go before the draft's. */
  rules?: readonly IRule[];
}

/** The id of a key to be made for a column or, without one, for the footer. Its random end keeps it apart from a colleague's. */
export function newKeyId(
  { newSuffix }: Pick<IDraft, 'newSuffix'>,
  column?: string
): string | undefined {
  const name = column ?? 'footer';
  const stem = name.replace(/[^\p{L}\p{N}_]+/gu, '_').slice(0, 40);
  // Two names may have one stem.
  const mark =
    stem === name && column !== 'footer'
      ? ''
      : `_${(CRC32.str(name) >>> 0).toString(36)}`;
  return newSuffix && `${stem || 'key'}${mark}${newSuffix}`;
}

export function isNewKey({ newSuffix }: IDraft, id: string): boolean {
  return newSuffix !== undefined && id.endsWith(newSuffix);
}

/** The plan that the settings amount to, with a new key in place of each that would not last. */
export function draftFrom(
  layers: readonly Properties[],
  kernelOnly: readonly string[] = []
): IDraft {
  let layer: Layer = {};
  try {
    layer = normalize(...layers);
  } catch {
    // The panel's list of settings shows what is wrong with them.
  }
  const groups = Object.entries((layer['column.keys'] ?? {}) as ColumnKeys);
  const text = (name: PropertyName): string =>
    typeof layer[name] === 'object' ? '' : String(layer[name] ?? '');
  const hasService =
    clientName(text('kms.client.class') || 'memory') !== 'memory';
  const newSuffix = hasService ? undefined : `-${randomId().slice(-4)}`;
  const lasting = (id: string, name?: string): string =>
    id === '' || kernelOnly.includes(id)
      ? (newKeyId({ newSuffix }, name) ?? id)
      : id;
  return {
    kernelOnly,
    newSuffix,
    columnKeys: new Map(
      groups.flatMap(([id, columns]) =>
        columns.map(dotted).map(name => [name, lasting(id, name)] as const)
      )
    ),
    footerKey: lasting(text('footer.key') || text('uniform.key')),
    options: {
      ...Object.fromEntries(OPTIONS.map(name => [name, text(name)])),
      ...(layer['uniform.key'] ? { 'complete.columns': 'true' } : {})
    }
  };
}

export function ruledKeyOf(
  { rules = [] }: IDraft,
  column: string
): string | undefined {
  return keyIdFor(rules, column.split('.'));
}

/** Where all other columns are to be encrypted, the chosen key is theirs even under a rule. */
export function ruledFooterKey({ rules, options }: IDraft): string | undefined {
  return options['complete.columns'] === 'true'
    ? undefined
    : rules?.at(0)?.footerKey;
}

/** A rule's key, the column's own or, failing that, that of the struct, list or map that it is in. */
export function keyOf(draft: IDraft, column: string): string {
  const names = column
    .split('.')
    .map((_, depth, parts) => parts.slice(0, parts.length - depth).join('.'));
  return (
    ruledKeyOf(draft, column) ??
    names
      .map(name => draft.columnKeys.get(name))
      .find(id => id !== undefined) ??
    ''
  );
}

/** @param columns - Those on show. A choice made for another table must not come along unseen. */
function groupsOf(
  draft: IDraft,
  columns: readonly string[]
): Map<string, string[]> {
  const { columnKeys } = draft;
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
  return groups;
}

/** The columns that the settings protect, and that a plan for these alone would leave plain. */
export function droppedColumns(
  draft: IDraft,
  columns: readonly string[]
): string[] {
  const isShown = (name: string): boolean =>
    columns.some(
      column =>
        `${name}.`.startsWith(`${column}.`) || column.startsWith(`${name}.`)
    );
  return [...draft.columnKeys.keys()].filter(
    name => draft.columnKeys.get(name) && !isShown(name)
  );
}

export function keysInUse(draft: IDraft, columns: readonly string[]): string[] {
  return unique([
    ruledFooterKey(draft) ?? draft.footerKey,
    ...groupsOf(draft, columns).keys()
  ]);
}

export function keysToMake(
  draft: IDraft,
  columns: readonly string[],
  held: readonly string[]
): string[] {
  return keysInUse(draft, columns).filter(
    id => isNewKey(draft, id) && !held.includes(id)
  );
}

export function layerOf(draft: IDraft, columns: readonly string[]): Layer {
  const { options } = draft;
  const footerKey = ruledFooterKey(draft) ?? draft.footerKey;
  const groups = groupsOf(draft, columns);
  const coversAll = options['complete.columns'] === 'true';
  if (groups.size === 0 && !coversAll) {
    throw new ConfigError(trans.__('Tick at least one column.'));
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

/** The same, but only for what these layers set. A switch gets its default, as `configure` cannot unset the tab's. */
export function overriding(layers: readonly Properties[], plan: Layer): Layer {
  const below = normalize(...layers);
  return Object.fromEntries(
    Object.entries({ ...plan, ...withEveryProperty(plan) })
      .filter(
        ([name, value]) =>
          (value ?? below[name as PropertyName] ?? null) !== null
      )
      .map(([name, value]) => {
        const usual = describeProperty(name as PropertyName).default;
        return [name, value ?? (typeof usual === 'boolean' ? usual : null)];
      })
  );
}

/** A rule names keys only. It covers "all other columns" with a wildcard. */
export function ruleOf(plan: Layer): Pick<IRule, 'footerKey' | 'columnKeys'> {
  const footerKey = (plan['footer.key'] ?? plan['uniform.key']) as string;
  const groups = Object.entries((plan['column.keys'] ?? {}) as ColumnKeys);
  const columnKeys = new Map(
    groups.map(([id, names]) => [id, names.map(dotted)])
  );
  if (plan['complete.columns']) {
    remember(columnKeys, footerKey, () => []).push('*');
  }
  return { footerKey, columnKeys: Object.fromEntries(columnKeys) };
}
