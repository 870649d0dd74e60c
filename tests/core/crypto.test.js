import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';

import { concat, utf8 } from '../../src/core/bytes.js';
import { Cipher } from '../../src/core/crypto/cipher.js';
import { ChunkCipher } from '../../src/core/crypto/modules.js';
import { webCrypto } from '../../src/core/crypto/web.js';
import { checksum } from '../../src/core/file/page.js';
import {
  formatMaterial,
  parseKeyMetadata
} from '../../src/core/keys/material.js';
import { nodeCrypto } from '../../src/node/crypto.js';
import { inMemory, key, people, READ, rowsOf, WRITE } from './support/files.js';

fc.configureGlobal({ seed: 1 });
afterEach(() => vi.unstubAllGlobals());

const keys = fc
  .constantFrom(16, 24, 32)
  .chain(length => fc.uint8Array({ minLength: length, maxLength: length }));
const ordinals = fc.integer({ min: 0, max: 32766 });
const same = (a, b) => expect([...a]).toEqual([...b]);

test.each([true, false])(
  'OpenSSL and the browser’s ciphers agree (crypto.subtle: %s)',
  async hasSubtle => {
    if (!hasSubtle) {
      vi.stubGlobal('crypto', {
        getRandomValues: crypto.getRandomValues.bind(crypto)
      });
    }
    await fc.assert(
      fc.asyncProperty(
        keys,
        fc.uint8Array(),
        fc.uint8Array(),
        async (bytes, message, aad) => {
          const pair = await Promise.all(
            [nodeCrypto, webCrypto].map(provider =>
              Cipher.create(provider, bytes)
            )
          );
          for (const [one, other] of [pair, pair.toReversed()]) {
            same(
              await other.open(concat(await one.seal(message, aad)), aad),
              message
            );
            same(
              await other.decryptCtr(concat(await one.encryptCtr(message))),
              message
            );
            expect(
              await other.hasSigned(message, await one.sign(message, aad), aad)
            ).toBe(true);
            expect(
              await other.open(
                concat(await one.seal(message, aad)),
                concat([aad, Uint8Array.of(0)])
              )
            ).toBeUndefined();
          }
          const hashes = [nodeCrypto.sha256(), webCrypto.sha256()];
          hashes.forEach(hash =>
            [message, aad].forEach(part => hash.update(part))
          );
          same(await hashes[0].digest(), await hashes[1].digest());
        }
      )
    );
  }
);

test.each([nodeCrypto, webCrypto])(
  'a checksum runs over parts, empty ones too',
  provider => {
    const parts = [
      utf8('1234'),
      new Uint8Array(new ArrayBuffer(0)),
      utf8('56789')
    ];
    // The check value of CRC-32.
    expect(checksum(provider, parts)).toBe(0xcbf43926 | 0);
  }
);

test('a module opens in its own place, and in no other', async () => {
  const cipher = await Cipher.create(nodeCrypto, key('k'));
  const at = (rowGroup, column, id = 1) =>
    new ChunkCipher(
      cipher,
      { algorithm: 'AES_GCM_V1', aad: Uint8Array.of(id) },
      rowGroup,
      column
    );
  await fc.assert(
    fc.asyncProperty(
      ordinals,
      ordinals,
      ordinals,
      fc.uint8Array(),
      async (rowGroup, column, page, body) => {
        const module = concat(
          await at(rowGroup, column).seal('data page', body, page)
        );
        same(await at(rowGroup, column).open('data page', module, page), body);
        const elsewhere = await Promise.all([
          at(rowGroup + 1, column).open('data page', module, page),
          at(rowGroup, column + 1).open('data page', module, page),
          at(rowGroup, column).open('data page', module, page + 1),
          at(rowGroup, column).open('data page header', module, page),
          at(rowGroup, column, 2).open('data page', module, page)
        ]);
        expect(elsewhere).toEqual(Array(5).fill(undefined));
      }
    )
  );
  expect(() => at(32768, 0)).toThrow('at most 32768 row groups');
  expect(() => at(0, 32768)).toThrow('at most 32768 columns');
});

test('overlapping calls never share a nonce', async () => {
  const cipher = await Cipher.create(nodeCrypto, key('k'));
  const modules = await Promise.all(
    Array.from({ length: 5000 }, () => cipher.seal(key('m'), key('a')))
  );
  expect(new Set(modules.map(([nonce]) => nonce.join())).size).toBe(5000);
});

test('a key stops at 2^32 invocations, over all the ciphers that share it', async () => {
  const usage = { invocations: 2 ** 32 - 1 };
  const [one, other] = await Promise.all(
    [1, 2].map(() => Cipher.create(nodeCrypto, key('k'), usage))
  );
  await one.seal(key('m'), key('a'));
  await expect(other.encryptCtr(key('m'))).rejects.toThrow('2^32 modules');
});

test('key material comes back', () => {
  const text = fc.string({ unit: 'binary', minLength: 1 });
  const materials = fc.record({
    masterKeyId: text,
    wrappedDek: text,
    kek: fc.option(fc.record({ id: text, wrapped: text }), { nil: undefined }),
    kms: fc.option(
      fc.record({ url: fc.option(text, { nil: undefined }), instanceId: text }),
      { nil: undefined }
    )
  });
  fc.assert(
    fc.property(
      materials,
      material =>
        void expect(
          parseKeyMetadata(Buffer.from(formatMaterial(material, 'internal')))
        ).toEqual({ kind: 'internal', material })
    )
  );
});

test('any table is sealed and unsealed in any mode', async () => {
  const modes = fc.record({
    algorithm: fc.constantFrom('AES_GCM_V1', 'AES_GCM_CTR_V1'),
    'data.key.length.bits': fc.constantFrom(128, 192, 256),
    ...Object.fromEntries(
      [
        'plaintext.footer',
        'complete.columns',
        'double.wrapping',
        'key.material.store.internally',
        'seal.digests'
      ].map(name => [name, fc.boolean()])
    )
  });
  const { seal } = inMemory();
  await fc.assert(
    fc.asyncProperty(
      modes,
      fc.nat(40),
      fc.integer({ min: 1, max: 50 }),
      async (mode, rows, rowGroupSize) => {
        await seal.write(
          people(rows),
          'f',
          { ...WRITE, ...mode },
          { rowGroupSize }
        );
        expect(rowsOf(await seal.read('f', READ))).toEqual(
          rowsOf(people(rows))
        );
        expect((await seal.verify('f', READ)).ok).toBe(true);
      }
    )
  );
});
