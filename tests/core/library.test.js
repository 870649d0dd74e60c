import {
  Dictionary,
  Int8,
  Table,
  tableFromArrays,
  tableToIPC,
  Utf8,
  Utf8View,
  vectorFromArray
} from 'apache-arrow';
import * as wasm from 'parquet-wasm/node';
import { expect, test } from 'vitest';

import { WasmCodec } from '../../src/core/codec/wasm.js';
import { Scanner } from '../../src/core/io/scanner.js';
import { memorySource } from '../../src/core/io/memory.js';
import {
  failure,
  inMemory,
  open,
  people,
  READ,
  rowsOf,
  WRITE
} from './support/files.js';

test.each([
  ['snappy', 'SNAPPY'],
  ['zstd', 'ZSTD'],
  ['gzip', 'GZIP'],
  ['brotli', 'BROTLI'],
  ['lz4', 'LZ4_RAW'],
  ['none', 'UNCOMPRESSED']
])('%s', async (compression, codec) => {
  const { seal } = inMemory();
  const report = await seal.write(people(100), 'f', WRITE, {
    compression,
    rowGroupSize: 30
  });
  expect([report.rowGroups, report.columns[1].codec]).toEqual([4, codec]);
  expect(rowsOf(await seal.read('f', READ, { columns: ['card'] }))).toEqual(
    rowsOf(people(100).select(['card']))
  );
});

test('a stream in, batches out, with dictionaries that differ by row group', async () => {
  const { seal } = inMemory();
  await seal.write(
    [['a', 'b'], ['c']].map(label => tableFromArrays({ label })),
    'f',
    { ...READ, 'uniform.key': 'k1' }
  );
  const sizes = [];
  for await (const table of seal.readBatches('f', READ)) {
    sizes.push(table.numRows);
  }
  expect(sizes).toEqual([2, 1]);
  expect([...(await seal.read('f', READ)).getChild('label')]).toEqual([
    'a',
    'b',
    'c'
  ]);
});

test('a table without rows keeps its schema and its keys', async () => {
  const { seal } = inMemory();
  expect(
    (await seal.write(people(0), 'f', WRITE)).columns.map(
      column => column.masterKeyId
    )
  ).toEqual([null, 'k2', 'k3']);
  expect((await seal.verify('f', READ, { strict: true })).ok).toBe(true);
  expect((await seal.read('f', READ)).schema.names).toEqual([
    'id',
    'ssn',
    'card'
  ]);
});

test('an unencrypted write gives notice', async () => {
  const notices = [];
  await inMemory().seal.write(people(), 'f', READ, {
    onNotice: notice => notices.push(notice)
  });
  expect(notices).toEqual([expect.stringContaining('WITHOUT encryption')]);
});

test('a cancelled write leaves nothing', async () => {
  const { seal, files } = inMemory();
  const controller = new AbortController();
  function* tables() {
    yield people();
    controller.abort();
    yield people();
  }
  expect(
    (
      await failure(
        seal.write(tables(), 'f', WRITE, { signal: controller.signal })
      )
    ).code
  ).toBe('cancelled');
  expect(files.size).toBe(0);
});

test('an ordered dictionary is refused by name, not reordered', async () => {
  const table = new Table({
    level: vectorFromArray(
      ['high'],
      new Dictionary(new Utf8(), new Int8(), 0, true)
    )
  });
  expect((await failure(inMemory().seal.write(table, 'f'))).message).toMatch(
    /'level' cannot be stored.*order/
  );
});

test('a panic of parquet-wasm is an ordinary error, and the next call works', async () => {
  let loads = 0;
  const codec = new WasmCodec(async () => (loads++, wasm));
  const encode = table =>
    codec.encode(tableToIPC(table, 'stream'), {
      compression: 'none',
      metadata: {}
    });
  const error = await failure(
    encode(
      new Table({
        label: vectorFromArray(
          ['a'],
          new Dictionary(new Utf8View(), new Int8())
        )
      })
    )
  );
  expect([error.name, error.message, codec.isSpent]).toEqual([
    'FormatError',
    expect.stringContaining('panicked'),
    true
  ]);
  expect((await open(await encode(people()))).metadata.num_rows).toBe(6);
  expect(loads).toBe(2);
});

test('a scanner reads its ranges once, in few requests, and nothing between them', async () => {
  const bytes = Uint8Array.from(
    { length: 10 * 2 ** 20 },
    (_, index) => index % 251
  );
  const requests = [];
  const source = {
    size: bytes.length,
    read: (...range) => (
      requests.push(range),
      memorySource(bytes).read(...range)
    )
  };
  const scanner = new Scanner(source, [
    { offset: 0, length: 10 },
    { offset: 10, length: 5 },
    { offset: 100, length: 9 * 2 ** 20 }
  ]);
  for (const [offset, length] of [
    [0, 12],
    [12, 3],
    [100, 2 ** 22 - 1],
    [2 ** 22 + 99, 5 * 2 ** 20]
  ]) {
    expect(
      Buffer.from(await scanner.read(offset, length)).equals(
        bytes.subarray(offset, offset + length)
      )
    ).toBe(true);
  }
  expect(requests.reduce((total, [, length]) => total + length, 0)).toBe(
    15 + 9 * 2 ** 20
  );
  expect(requests.length).toBeLessThan(12);
});
