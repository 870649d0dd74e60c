import { setImmediate } from 'node:timers/promises';

import { Table } from 'apache-arrow';
import { describe, expect, test } from 'vitest';

import { concat } from '../../src/core/bytes.js';
import { ChunkReader } from '../../src/core/file/chunk-reader.js';
import { sealFooter } from '../../src/core/file/seal-footer.js';
import { encodeTail } from '../../src/core/format/tail.js';
import {
  failure,
  inMemory,
  open,
  people,
  QUIET,
  READ,
  rowsOf,
  sealed,
  WRITE
} from './support/files.js';

const { seal, files } = inMemory();
const ORIGINAL = JSON.stringify(rowsOf(people()));
/** With one key for everything, only the AAD stands between a module and another's place. */
const DIRECT = { ...READ, 'uniform.key': 'k1', 'seal.direct.keys': true };

function read(bytes, properties = READ) {
  files.set('f', bytes);
  return seal.read('f', properties, QUIET);
}

async function expectRefused(bytes, message, properties = READ) {
  const error = await failure(read(bytes, properties));
  expect([error.name, error.message]).toEqual([
    'IntegrityError',
    expect.stringMatching(message)
  ]);
  expect((await seal.verify('f', properties)).ok).toBe(false);
}

function swap(bytes, a, b) {
  expect(a.length).toBe(b.length);
  const copy = bytes.slice();
  copy.set(bytes.subarray(a.offset, a.offset + a.length), b.offset);
  copy.set(bytes.subarray(b.offset, b.offset + b.length), a.offset);
  return copy;
}

describe.each([false, true])('plaintext.footer=%s', plaintext => {
  const mode = { 'plaintext.footer': plaintext };

  test('with any byte changed, a read fails or gives the same data', async () => {
    const bytes = await sealed({ ...WRITE, ...mode });
    const { tail, footer } = await open(bytes);
    const unnoticed = [];
    for (const offset of bytes.keys()) {
      // The test runner's own messages need a turn.
      await setImmediate();
      for (const mask of [0x01, 0xff]) {
        const outcome = await read(
          bytes.with(offset, bytes[offset] ^ mask)
        ).then(
          table => JSON.stringify(rowsOf(table)),
          error => error
        );
        if (typeof outcome === 'string') {
          expect(outcome, `byte ${offset}`).toBe(ORIGINAL);
          unnoticed.push(
            ...((await seal.verify('f', READ)).ok ? [offset] : [])
          );
        } else {
          expect(outcome.name, `byte ${offset}: ${outcome.message}`).toMatch(
            /^(Integrity|Format|KeyAccess|Config)Error$/
          );
        }
      }
    }
    // The format leaves only the crypto metadata before an encrypted footer unauthenticated.
    const isExempt = offset =>
      !plaintext &&
      offset >= tail.offset &&
      offset < tail.offset + footer.clearLength;
    expect(unnoticed.filter(offset => !isExempt(offset))).toEqual([]);
  });

  test('every truncation fails', async () => {
    const bytes = await sealed({ ...WRITE, ...mode });
    for (const length of bytes.keys()) {
      expect((await failure(read(bytes.subarray(0, length)))).code).toBe(
        length < 4 ? 'not_parquet' : 'truncated'
      );
    }
  });

  test.each([
    ['encrypted', DIRECT, /AES-GCM/],
    ['plain', WRITE, /SHA-256/]
  ])('swapped row groups of %s columns', async (_, keys, check) => {
    const bytes = await sealed({ ...keys, ...mode });
    const file = await open(bytes);
    await expectRefused(
      swap(
        bytes,
        (await file.chunk(0, 0)).pages,
        (await file.chunk(1, 0)).pages
      ),
      check
    );
  });

  test('swapped columns', async () => {
    const twins = new Table({
      a: people().getChild('id'),
      b: people(6, 10).getChild('id')
    });
    const bytes = await sealed({ ...DIRECT, ...mode }, twins);
    const file = await open(bytes);
    await expectRefused(
      swap(
        bytes,
        (await file.chunk(0, 0)).pages,
        (await file.chunk(0, 1)).pages
      ),
      /AES-GCM/
    );
  });

  test('swapped pages', async () => {
    const bytes = await sealed(
      { ...DIRECT, ...mode },
      people(120_000).select(['id']),
      { rowGroupSize: 120_000 }
    );
    const file = await open(bytes);
    const [chunk, pages] = [await file.chunk(0, 0), []];
    await new ChunkReader(file, [chunk]).pages(
      chunk,
      page => void pages.push(page)
    );
    const twins = pages.filter(page =>
      pages.some(other => other !== page && other.length === page.length)
    );
    await expectRefused(
      swap(bytes, twins[0], twins[1]),
      /header of data page \d of the column 'id' fails its AES-GCM check/
    );
  });

  test('a module from another file under the same key', async () => {
    const [bytes, other] = [
      await sealed({ ...DIRECT, ...mode }),
      await sealed({ ...DIRECT, ...mode }, people(6, 1))
    ];
    const { offset, length } = (await (await open(bytes)).chunk(0, 0)).pages;
    bytes.set(other.subarray(offset, offset + length), offset);
    await expectRefused(bytes, /AES-GCM/);
  });

  test.each([true, false])(
    'a replaced file under an expected AAD prefix (stored: %s)',
    async isStored => {
      const expected = { ...READ, 'seal.aad.prefix': 'people/2026' };
      const identity = prefix => ({
        ...WRITE,
        ...mode,
        'seal.aad.prefix': prefix,
        'seal.aad.prefix.store': isStored
      });
      expect(
        (await read(await sealed(identity('people/2026')), expected)).numRows
      ).toBe(6);
      await expectRefused(
        await sealed(identity('people/2025')),
        /aad.prefix/,
        expected
      );
      await expectRefused(
        await sealed({ ...WRITE, ...mode }),
        /no AAD prefix/,
        expected
      );
      await expectRefused(await sealed({}), /not encrypted/, expected);
    }
  );

  test.each([
    [true, 'none'],
    [false, 'none'],
    [false, 'snappy']
  ])(
    'GCM relabelled as CTR (digests: %s, %s)',
    async (digests, compression) => {
      const bytes = await sealed(
        { ...WRITE, ...mode, 'seal.digests': digests },
        people(),
        { compression }
      );
      const { fileId } = (await open(bytes)).encryption;
      // The union's field header precedes the header and length of the file id.
      const label = Buffer.from(bytes).lastIndexOf(fileId) - 3;
      expect(bytes[label]).toBe(0x1c);
      await expectRefused(
        bytes.with(label, 0x2c),
        plaintext
          ? /signature/
          : digests
            ? /labelled AES_GCM_CTR_V1/
            : /fails its (length|AES-GCM) check/
      );
    }
  );
});

test('a stripped signature', async () => {
  const bytes = await sealed({ ...WRITE, 'plaintext.footer': true });
  const { tail, footer, metadata } = await open(bytes);
  const pages = bytes.subarray(0, tail.offset);
  await expectRefused(
    concat([
      pages,
      encodeTail('PAR1', [tail.bytes.subarray(0, footer.clearLength)])
    ]),
    /signature is missing/
  );
  await expectRefused(
    concat([pages, await sealFooter(metadata)]),
    /signature was removed/
  );

  // Stripped of every trace, it is an ordinary file: only an expectation can tell.
  for (const chunk of metadata.row_groups.flatMap(group => group.columns)) {
    delete chunk.crypto_metadata;
    delete chunk.encrypted_column_metadata;
  }
  await expectRefused(
    concat([pages, await sealFooter(metadata)]),
    /not encrypted/,
    { ...READ, 'seal.require.encryption': true }
  );
});

test('editing the footer’s key id does not switch the check off', async () => {
  const bytes = Buffer.from(
    await sealed({ ...WRITE, 'plaintext.footer': true })
  );
  bytes.write('k9', bytes.lastIndexOf('"k1"') + 1);
  files.set('f', bytes);
  expect(
    (await failure(seal.read('f', READ, { columns: ['id'] }))).message
  ).toMatch(/footer is locked.*'k9'/);
  expect((await seal.inspect('f', READ)).footer.integrity).toBe('unchecked');
});

test('the report says what is not covered, and strict fails on it', async () => {
  for (const [written, keys, sentence] of [
    [
      { algorithm: 'AES_GCM_CTR_V1' },
      READ,
      "AES-CTR does not authenticate the pages of these columns: 'ssn', 'card'."
    ],
    [
      { 'seal.digests': false },
      READ,
      "These plain columns have no digests, so changes to them are not detected: 'id'."
    ],
    [
      {},
      { 'key.list': { k1: READ['key.list'].k1 } },
      "These columns cannot be checked without their keys: 'ssn', 'card'."
    ]
  ]) {
    files.set('f', await sealed({ ...WRITE, ...written }));
    expect(await seal.verify('f', keys)).toMatchObject({
      ok: true,
      uncovered: [sentence]
    });
    expect(await seal.verify('f', keys, { strict: true })).toMatchObject({
      ok: false,
      problems: [{ code: 'not_authenticated' }]
    });
  }
});
