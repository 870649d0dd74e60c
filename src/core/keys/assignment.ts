/** From properties to a master key for each column. No key is used yet. */
import { unique } from '../collections.js';
import { ConfigError } from '../errors.js';
import type { ICopy } from '../file/copies.js';
import { ColumnFinder, dotted } from '../format/schema.js';
import { quote } from '../names.js';
import { keyIdFor } from '../policy/rule.js';
import { requiresEncryption, type Settings } from '../properties/settings.js';

export const FOOTER_KEY = Symbol('the footer key');

export interface IKeyAssignment {
  footerKeyId: string;
  /** For each leaf: the id of its own master key, the footer's key, or none. */
  columns: (string | typeof FOOTER_KEY | undefined)[];
}

export const UNENCRYPTED_NOTICE =
  'The file was written WITHOUT encryption: set footer.key and column.keys, or uniform.key, to encrypt it.';

/** The footer's master key, or `undefined` where nothing is to be encrypted. */
export function footerKeyForWriting(
  settings: Settings,
  path: string
): string | undefined {
  const {
    'uniform.key': uniform,
    'footer.key': footer,
    'column.keys': columns
  } = settings;
  if (
    uniform !== undefined &&
    (footer !== undefined || columns !== undefined)
  ) {
    throw new ConfigError(
      'uniform.key excludes footer.key and column.keys. Unset one or the other.'
    );
  }
  if (footer !== undefined && columns === undefined) {
    throw new ConfigError(
      'footer.key is set without column.keys. Name the columns to encrypt, or use uniform.key for all of them.'
    );
  }
  if (footer === undefined && columns !== undefined) {
    throw new ConfigError(
      'column.keys is set without footer.key. Name a master key for the footer.'
    );
  }
  const id = uniform ?? footer;
  if (id === undefined && requiresEncryption(settings, path)) {
    throw new ConfigError(
      `${quote(path)} must be encrypted, but no key is named. Set footer.key and column.keys, or uniform.key.`
    );
  }
  if (
    id !== undefined &&
    !settings['seal.aad.prefix.store'] &&
    settings['seal.aad.prefix'] === undefined
  ) {
    throw new ConfigError(
      'seal.aad.prefix.store is false, but there is no seal.aad.prefix. Set one.'
    );
  }
  return id;
}

export function coversAllColumns(settings: Settings): boolean {
  return (
    settings['uniform.key'] !== undefined ||
    (settings['footer.key'] !== undefined && settings['complete.columns'])
  );
}

/** @param copies - Columns that repeat another's values, and so need its key. */
export function assignKeys(
  settings: Settings,
  paths: readonly (readonly string[])[],
  footerKeyId: string,
  copies: readonly ICopy[] = []
): IKeyAssignment {
  const finder = new ColumnFinder(paths);
  const listed = new Map<number, string>();
  for (const [id, names] of Object.entries(settings['column.keys'] ?? {})) {
    for (const leaf of names.flatMap(name => finder.find(name))) {
      if (listed.has(leaf)) {
        throw new ConfigError(
          `The column ${quote(dotted(paths[leaf]))} is listed twice in column.keys: a struct, list or map covers all that is in it. Give it one key.`
        );
      }
      listed.set(leaf, id);
    }
  }
  paths.forEach((path, leaf) => {
    const id = keyIdFor(settings.rules ?? [], path);
    if (id !== undefined) {
      listed.set(leaf, id);
    }
  });
  const leavesOf = (name: string): number[] =>
    [...paths.keys()].filter(leaf => paths[leaf][0] === name);
  for (const { column, of } of copies) {
    const id = leavesOf(of).flatMap(leaf => listed.get(leaf) ?? [])[0];
    for (const leaf of id ? leavesOf(column) : []) {
      listed.set(leaf, listed.get(leaf) ?? id);
    }
  }
  const unlisted = coversAllColumns(settings)
    ? (settings.unlistedKey ?? FOOTER_KEY)
    : undefined;
  return {
    footerKeyId,
    columns: paths.map((_, leaf) => listed.get(leaf) ?? unlisted)
  };
}

/** The ids of the master keys that a write uses. */
export function namedKeyIds(settings: Settings): string[] {
  return unique([
    ...[settings['uniform.key'] ?? settings['footer.key'] ?? []].flat(),
    ...Object.keys(settings['column.keys'] ?? {}),
    ...(settings.rules ?? []).flatMap(rule => Object.keys(rule.columnKeys))
  ]);
}
