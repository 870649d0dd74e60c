import { equalBytes } from '@noble/ciphers/utils.js';

import { fromBase64, toBase64 } from '../bytes.js';
import { KEY_LENGTHS } from '../crypto/provider.js';
import { ConfigError } from '../errors.js';
import { isRecord } from '../json.js';
import { looksSecret, quote } from '../names.js';
import { tidy } from './tidy.js';

export type KeyList = ReadonlyMap<string, Uint8Array>;

function decodeKey(value: unknown, label: string): Uint8Array {
  if (value instanceof Uint8Array) {
    return value;
  }
  if (typeof value !== 'string') {
    throw new ConfigError(`${label} must be base64 text or bytes.`);
  }
  const text = tidy(value);
  // 32 hex digits are also valid base64, of another key. Never guess.
  if (
    /^(0x)?([0-9a-f]{32}|[0-9a-f]{48}|[0-9a-f]{64})$/i.test(text) &&
    /\d/.test(text)
  ) {
    throw new ConfigError(
      `${label} looks like hex. Keys are given in base64: convert it.`
    );
  }
  const standard = text
    .replace(/-/g, '+')
    .replace(/_/g, '/')
    .replace(/=+$/, '');
  const key = fromBase64(
    standard.padEnd(4 * Math.ceil(standard.length / 4), '=')
  );
  if (!key) {
    throw new ConfigError(
      `${label} is not base64. Check that it was copied whole.`
    );
  }
  return key;
}

function entriesOf(value: unknown, source: string): [string, unknown][] {
  if (isRecord(value)) {
    return Object.entries(value);
  }
  if (typeof value !== 'string') {
    throw new ConfigError(
      `${source} must be text such as k1:<base64>, or a mapping of ids to keys.`
    );
  }
  return value
    .split(/[\r\n]+/)
    .filter(line => !tidy(line).startsWith('#'))
    .flatMap(line => line.split(/[,;]/))
    .map(tidy)
    .filter(entry => entry !== '')
    .map((entry, index) => {
      const colon = entry.lastIndexOf(':');
      if (colon < 1) {
        throw new ConfigError(
          `Entry ${index + 1} of ${source} has no id. Write each as id:<base64>, with commas between.`
        );
      }
      return [tidy(entry.slice(0, colon)), entry.slice(colon + 1)];
    });
}

/** Read `k1:<base64>, k2:<base64>`, or a mapping. No message shows a key. */
export function parseKeyList(value: unknown, source: string): KeyList {
  const keys = new Map<string, Uint8Array>();
  entriesOf(value, source).forEach(([id, encoded], index) => {
    // A missing comma, or a swapped pair, puts a key where the id belongs.
    if (
      /:[\w+/-]{22,}={0,2}\s/.test(id) ||
      (id.endsWith('=') && looksSecret(id))
    ) {
      throw new ConfigError(
        `Entry ${index + 1} of ${source} has a key in its id. Write each as id:<base64>, with commas between.`
      );
    }
    // In a damaged list, a long id may be part of a key.
    const label = `Key ${id.length < 16 ? quote(id) : index + 1} in ${source}`;
    const key = decodeKey(encoded, label);
    if (!KEY_LENGTHS.includes(key.length)) {
      throw new ConfigError(
        `${label} has ${key.length} bytes, and AES needs 16, 24 or 32. Make one with: parquet-seal keygen ID`
      );
    }
    const earlier = keys.get(id);
    if (earlier && !equalBytes(earlier, key)) {
      throw new ConfigError(
        `${label} is listed twice, with two different keys. Keep one.`
      );
    }
    keys.set(id, key);
  });
  if (keys.size === 0) {
    throw new ConfigError(
      `${source} holds no keys. Write each as id:<base64>.`
    );
  }
  return keys;
}

export function formatKeyList(keys: KeyList): string {
  return [...keys].map(([id, key]) => `${id}:${toBase64(key)}`).join(', ');
}

/** For new keys: an id that every form of `key.list` and `column.keys` can hold. */
export function checkKeyId(id: string): void {
  if (
    !/^[\p{L}\p{N}_][\p{L}\p{N}_./@-]*$/u.test(id) ||
    id === 'env' ||
    id === 'file'
  ) {
    throw new ConfigError(
      'A key id consists of letters, digits and _ . / @ -, and is neither env nor file.'
    );
  }
}
