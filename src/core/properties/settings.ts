import { ConfigError, IntegrityError } from '../errors.js';
import { quote, quoteTyped } from '../names.js';
import type { IRule } from '../policy/rule.js';
import type { ColumnKeys } from './column-keys.js';
import { decodeText } from './encoding.js';
import { parseKeyList, type KeyList } from './key-list.js';
import {
  normalizeValue,
  secretReference,
  type Layer,
  type PropertyValue
} from './normalize.js';
import {
  describeProperty,
  PROPERTY_NAMES,
  type PROPERTIES,
  type PropertyName
} from './table.js';

interface IKindValues {
  text: string;
  passphrase: string;
  id: string;
  boolean: boolean;
  seconds: number;
  bits: number;
  choice: string;
  columns: ColumnKeys;
  keys: KeyList;
}

type ValueOf<P extends { kind: keyof IKindValues }> =
  | (P extends { choices: readonly (infer Choice)[] }
      ? Choice
      : IKindValues[P['kind']])
  | (P extends { default: unknown } ? never : undefined);

/** The properties in force: typed, with defaults filled in and secrets fetched. */
export type Settings = {
  readonly [Name in PropertyName]: ValueOf<(typeof PROPERTIES)[Name]>;
} & {
  /** For a write: the rules of a policy that cover its target. */
  readonly rules?: readonly IRule[];
  /** Under a rule: the master key of the columns that nothing names, if not the footer's. */
  readonly unlistedKey?: string;
};

/** Fetches the bytes behind `env:NAME` or `file:PATH`; `null` where there are none. */
export type SecretReader = (
  kind: 'env' | 'file',
  name: string
) => Promise<Uint8Array | null>;

async function fetchSecret(
  name: PropertyName,
  value: PropertyValue,
  readSecret: SecretReader
): Promise<PropertyValue> {
  const reference = secretReference(value);
  if (!reference) {
    return value;
  }
  const bytes = await readSecret(reference.kind, reference.name);
  if (!bytes) {
    const source =
      reference.kind === 'env'
        ? `the environment variable ${quoteTyped(reference.name)}, which is not set`
        : `the file ${quoteTyped(reference.name)}, which cannot be read`;
    throw new ConfigError(`${name} refers to ${source}.`);
  }
  return normalizeValue(name, decodeText(bytes));
}

/** Secrets are fetched anew each time, so that a changed token takes effect at once. */
export async function resolveSettings(
  merged: Layer,
  readSecret: SecretReader
): Promise<Settings> {
  const settings: Record<string, unknown> = {};
  for (const name of PROPERTY_NAMES) {
    const property = describeProperty(name);
    let value = merged[name] ?? property.default;
    if (property.secret && value !== undefined) {
      value = await fetchSecret(name, value, readSecret);
    }
    settings[name] =
      property.kind === 'keys' && value !== undefined
        ? parseKeyList(value, name)
        : value;
  }
  return settings as Settings;
}

export function requiresEncryption(settings: Settings, path: string): boolean {
  return (
    settings['seal.require.encryption'] ??
    path.toLowerCase().includes('.encrypted')
  );
}

export function notEncrypted(path: string): IntegrityError {
  return new IntegrityError(
    'not_encrypted',
    `${quote(path)} is not encrypted, though that is required: it may have been replaced. To read it anyway, set seal.require.encryption=false and no seal.aad.prefix.`
  );
}
