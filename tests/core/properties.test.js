import fc from 'fast-check';
import { describe, expect, test } from 'vitest';

import { decodeText } from '../../src/core/properties/encoding.js';
import {
  formatKeyList,
  parseKeyList
} from '../../src/core/properties/key-list.js';
import { masked, normalize } from '../../src/core/properties/normalize.js';
import {
  parseAssignments,
  parsePropertiesText
} from '../../src/core/properties/text.js';
import {
  failure,
  inMemory,
  KEYS,
  people,
  READ,
  WRITE
} from './support/files.js';
import { CLEAN, SETTINGS_FILES } from './support/settings-files.js';

fc.configureGlobal({ seed: 1, numRuns: 500 });

const curl = text =>
  text.replace(/"([^"]*)"/g, '“$1”').replace(/'([^']*)'/g, '‘$1’');
const WINDOWS_1252 = { '“': '\x93', '”': '\x94', '‘': '\x91', '’': '\x92' };
const SAVED_AS = {
  'UTF-8': text => Buffer.from(text),
  'a BOM and CRLF': text =>
    Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`),
  'UTF-16LE': text => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'UTF-16BE without a BOM': text => Buffer.from(text, 'utf16le').swap16(),
  'Windows-1252 with curly quotes': text =>
    Buffer.from(
      curl(text).replace(/[“”‘’]/g, quote => WINDOWS_1252[quote]),
      'latin1'
    ),
  'no-break spaces': text => Buffer.from(text.replaceAll(' ', '\u00a0')),
  'True, and unpadded URL-safe base64': text =>
    Buffer.from(
      text
        .replace(/(?<!: )true/, 'True')
        .replace(/[\w+/]{22}(\\?=){2}/g, key =>
          key.replace(/\\?=/g, '').replaceAll('+', '-').replaceAll('/', '_')
        )
    )
};

describe.each(Object.keys(SETTINGS_FILES))('%s', format => {
  test.each(Object.keys(SAVED_AS))('with %s', variant => {
    expect(
      parsePropertiesText(decodeText(SAVED_AS[variant](SETTINGS_FILES[format])))
    ).toEqual(CLEAN);
  });
});

test('the last layer wins, and null unsets', () => {
  const merged = normalize(
    { algorithm: 'AES-GCM', 'footer.key': 'a' },
    {
      'encryption.algorithm': 'aes-gcm-ctr',
      'parquet.encryption.footer.key': null,
      'key.access.token': 't\n'
    }
  );
  expect(masked(merged)).toEqual({
    algorithm: 'AES_GCM_CTR_V1',
    'key.access.token': '***'
  });
  expect(merged['key.access.token']).toBe('t');
});

test.each([
  ['parquet.encryption.colum.keys=k:a', "Did you mean 'column.keys'?"],
  ['parquet.encrytion.footer.key=k', "Did you mean 'footer.key'?"],
  ['Footer.Key=k', 'differs only in letter case'],
  ['footer.key=', 'is empty'],
  ['plaintext.footer=yes', 'must be true or false'],
  ['algorithm=AES-CBC', 'must be AES_GCM_V1 or AES_GCM_CTR_V1'],
  ['parquet.crypto.factory.class=my.Factory', 'PropertiesDrivenCryptoFactory'],
  ['column.keys=k2:a,k3:b', 'exactly one colon'],
  ['column.keys=k2:a;k3:a', 'listed twice'],
  ['column.keys=k2:', 'at least one column'],
  ['column.keys={"k2": ["a"], "k2": ["b"]}', 'one name twice'],
  ['key.list=k:00112233445566778899aabbccddeeff', 'looks like hex'],
  ['key.list=k:AAAA', 'has 3 bytes'],
  [`key.list=k:${KEYS.k1},k:${KEYS.k2}`, 'two different keys'],
  [`key.list=k1:${KEYS.k1} k2:${KEYS.k2}`, 'a key in its id'],
  [`key.list=${KEYS.k1}`, 'has no id'],
  [`key.list=${KEYS.k1}:k1`, 'a key in its id'],
  [`key.list=${KEYS.k1.slice(0, 21)}:x`, 'Key 1 in key.list'],
  [`${KEYS.k1.slice(0, 21)}=`, 'hidden, as it looks like a key'],
  [`footer.key=${KEYS.k1}`, 'keys go in key.list'],
  [`k1:${KEYS.k1}`, 'There is no property'],
  ['kms.instance.url=https://me:pw@vault', 'no credentials']
])('%s is refused', (assignment, cause) => {
  expect(() => parseAssignments([assignment])).toThrow(cause);
  expect(() => parseAssignments([assignment])).not.toThrow(
    KEYS.k1.slice(0, 20)
  );
});

test.each([
  ['.option("footer.key", "k1").option("column.keys", columns)', 'Line 1'],
  ['footer.key = a\nencryption.footer.key = b', 'given twice'],
  ['{"footer.key": "a", "footer.key": "b"}', 'one name twice'],
  [
    '<configuration><property><name>footer.key</name></property>',
    'not well-formed'
  ]
])('a setting is never dropped: %s', (text, cause) =>
  expect(() => parsePropertiesText(text)).toThrow(cause)
);

test.each([
  [{ ...READ, 'footer.key': 'k1' }, 'without column.keys'],
  [{ ...READ, 'column.keys': 'k2:ssn' }, 'without footer.key'],
  [{ ...WRITE, 'uniform.key': 'k1' }, 'excludes'],
  [{ ...WRITE, 'column.keys': 'k2:snn' }, "Did you mean 'ssn'?"],
  [{ ...WRITE, 'column.keys': 'k2:SSN' }, 'differs only in letter case'],
  [{ ...WRITE, 'footer.key': 'k11' }, "'k11' is not available"],
  [{ ...WRITE, 'kms.client.class': 'valut' }, "Did you mean 'vault'?"],
  [{ ...WRITE, 'key.list': 'env:NOT_SET_ANYWHERE' }, 'which is not set'],
  [{ ...READ, 'seal.require.encryption': true }, 'must be encrypted']
])('a slip writes nothing: %#', async (properties, cause) => {
  const { seal, files } = inMemory();
  expect(
    (await failure(seal.write(people(), 'f', properties))).message
  ).toContain(cause);
  expect(files.size).toBe(0);
});

test('key lists come back', () => {
  const keys = fc
    .constantFrom(16, 24, 32)
    .chain(length => fc.uint8Array({ minLength: length, maxLength: length }));
  fc.assert(
    fc.property(
      fc.dictionary(fc.stringMatching(/^[a-z][\w./:-]{0,12}$/), keys, {
        minKeys: 1
      }),
      list => {
        expect(
          Object.fromEntries(
            parseKeyList(
              formatKeyList(new Map(Object.entries(list))),
              'the list'
            )
          )
        ).toEqual({ ...list });
      }
    )
  );
});

test.each([
  [String.raw`file:C:\Users\u12345\keys.txt`],
  [String.raw`file:C:\u1234`],
  [String.raw`file:\\server\u12345\#keys\keys.txt`],
  [String.raw`file:..\u12345\keys.txt`],
  [String.raw`file:C:\\Users\\u12345`, String.raw`file:C:\Users\u12345`],
  [String.raw`file\:C\:\\Jos\u00e9`, String.raw`file:C:\José`],
  [String.raw`file:/home/jos\u00e9`, 'file:/home/josé']
])('a settings file gives the path that %s means', (typed, meant = typed) => {
  expect(parsePropertiesText(`key.list=${typed}`)).toEqual({
    'key.list': meant
  });
});
