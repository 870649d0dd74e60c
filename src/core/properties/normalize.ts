import { toBase64 } from '../bytes.js';
import { ConfigError } from '../errors.js';
import { isRecord } from '../json.js';
import { looksSecret, quoteTyped, suggest } from '../names.js';
import {
  formatColumnKeys,
  parseColumnKeys,
  type ColumnKeys
} from './column-keys.js';
import { parseUnambiguous } from './json.js';
import { parseKeyList } from './key-list.js';
import {
  describeProperty,
  PROPERTY_NAMES,
  type PropertyName
} from './table.js';
import { tidy } from './tidy.js';

/** Properties as users give them: any spelling, as text or structured. `null` unsets one. */
export type Properties = Readonly<Record<string, unknown>>;

export type PropertyValue =
  string | number | boolean | ColumnKeys | Record<string, string>;

/** Checked properties under their bare names. Plain JSON, and valid as input again. */
export type Layer = Partial<Record<PropertyName, PropertyValue | null>>;

const PREFIX =
  /^(spark\.hadoop\.)?(parquet\.encryption\.|encryption\.|parquet\.(?=seal\.))?/;

function canonicalName(spelling: string): PropertyName {
  const bare = tidy(spelling).replace(PREFIX, '');
  const name = PROPERTY_NAMES.find(
    known => known === bare || known === `parquet.${bare}`
  );
  if (!name) {
    throw new ConfigError(
      `There is no property ${quoteTyped(tidy(spelling))}. ${suggest(bare.replace(/^[\w.]*(?:tion|quet)\./, ''), PROPERTY_NAMES)}`
    );
  }
  return name;
}

/** Where a secret is to be fetched from, if the value says so. */
export function secretReference(
  value: unknown
): { kind: 'env' | 'file'; name: string } | undefined {
  const match =
    typeof value === 'string' ? /^(env|file):(.+)$/.exec(value) : null;
  return match
    ? { kind: match[1] as 'env' | 'file', name: match[2].trim() }
    : undefined;
}

function structured(name: PropertyName, value: unknown): unknown {
  if (typeof value !== 'string' || !value.startsWith('{')) {
    return value;
  }
  const parsed = parseUnambiguous(value);
  if (!parsed) {
    throw new ConfigError(
      `${name} starts with { but is not valid JSON. Use double quotes around names.`
    );
  }
  return parsed;
}

function scalar(name: PropertyName, text: string): string | number | boolean {
  const { kind, choices = [] } = describeProperty(name);
  const refuse = (expected: string): never => {
    throw new ConfigError(
      `${name} must be ${expected}, not ${quoteTyped(text)}.`
    );
  };
  switch (kind) {
    case 'boolean':
      return /^(true|false)$/i.test(text)
        ? text.toLowerCase() === 'true'
        : refuse('true or false');
    case 'seconds':
      return /^\d+(\.\d+)?$/.test(text)
        ? Number(text)
        : refuse('a number of seconds');
    case 'bits':
      return /^(128|192|256)$/.test(text)
        ? Number(text)
        : refuse('128, 192 or 256');
    case 'choice': {
      const plain = (choice: string): string =>
        choice.toLowerCase().replace(/-/g, '_').replace(/_v1$/, '');
      return (
        choices.find(choice => plain(choice) === plain(text)) ??
        refuse(choices.join(' or '))
      );
    }
    default:
      // Ids and addresses are written into files, in the clear.
      if (kind === 'id' && text.endsWith('=') && looksSecret(text)) {
        refuse('a name (keys go in key.list)');
      }
      if (name.endsWith('kms.instance.url') && /^\w+:\/\/[^/]*@/.test(text)) {
        throw new ConfigError(
          `${name} is stored in files, so it must hold no credentials. Use key.access.token.`
        );
      }
      return text;
  }
}

export function normalizeValue(
  name: PropertyName,
  given: unknown
): PropertyValue {
  const value =
    typeof given === 'string'
      ? tidy(given)
      : given instanceof Map
        ? Object.fromEntries(given as Map<string, unknown>)
        : given;
  const { kind, secret } = describeProperty(name);
  if (value === '') {
    // Most often an empty variable. Taking it as "unset" could write plaintext.
    throw new ConfigError(`${name} is empty. Give it a value, or unset it.`);
  }
  if (secret && secretReference(value)) {
    return value as string;
  }
  // Its spaces and quotes count. A file's last line break does not.
  if (kind === 'passphrase' && typeof given === 'string') {
    return given.replace(/\r?\n$/, '');
  }
  if (name === 'seal.aad.prefix' && given instanceof Uint8Array) {
    return `base64:${toBase64(given)}`;
  }
  if (kind === 'columns') {
    return parseColumnKeys(structured(name, value));
  }
  if (kind === 'keys') {
    const keys = parseKeyList(structured(name, value), name);
    return Object.fromEntries(
      [...keys].map(([id, key]) => [id, toBase64(key)])
    );
  }
  if (
    typeof value !== 'string' &&
    typeof value !== 'number' &&
    typeof value !== 'boolean'
  ) {
    throw new ConfigError(
      `${name} takes a single value, not a list or a mapping.`
    );
  }
  return scalar(name, String(value));
}

export function normalizeEntries(
  entries: Iterable<readonly [string, unknown]>
): Layer {
  const layer: Layer = {};
  for (const [spelling, given] of entries) {
    const name = canonicalName(spelling);
    const value =
      given === null || given === undefined
        ? null
        : normalizeValue(name, given);
    if (
      name in layer &&
      JSON.stringify(layer[name]) !== JSON.stringify(value)
    ) {
      throw new ConfigError(
        `${name} is given twice, with different values. Keep one.`
      );
    }
    layer[name] = value;
  }
  return layer;
}

/** Check and merge layers of properties. The last one wins. */
export function normalize(...layers: readonly Properties[]): Layer {
  if (!layers.every(isRecord)) {
    throw new ConfigError('Properties must be a mapping of names to values.');
  }
  return Object.assign(
    {},
    ...layers.map(layer => normalizeEntries(Object.entries(layer)))
  ) as Layer;
}

/** The properties that are set, as text that is safe to show. */
export function masked(layer: Layer): Partial<Record<PropertyName, string>> {
  const shown = (name: PropertyName, value: PropertyValue): string => {
    const { kind, secret } = describeProperty(name);
    if (typeof value !== 'object') {
      return secret && !secretReference(value) ? '***' : String(value);
    }
    return kind === 'columns'
      ? formatColumnKeys(value as ColumnKeys)
      : Object.keys(value)
          .map(id => `${id}:***`)
          .join(', ');
  };
  return Object.fromEntries(
    PROPERTY_NAMES.flatMap(name => {
      const value = layer[name] ?? undefined;
      return value === undefined ? [] : [[name, shown(name, value)]];
    })
  );
}
