import {
  parquetMetadataAsync,
  parquetQuery,
  parquetReadObjects
} from 'hyparquet';
import { expect, test } from 'vitest';

import { BloomFilterHeader } from '../../src/core/format/structs.js';
import { decodePrefix, encode } from '../../src/core/format/thrift.js';
import { padded } from '../../src/core/view/plain-parts.js';
import {
  failure,
  inMemory,
  KEYS,
  open,
  people,
  READ,
  rowsOf,
  sealed,
  WRITE
} from './support/files.js';

async function viewOf(bytes, properties = READ, options = {}) {
  const { seal, storage, files } = inMemory();
  files.set('f', bytes);
  const fetched = { bytes: 0 };
  const openFile = storage.open.bind(storage);
  storage.open = async path => {
    const file = await openFile(path);
    const read = (offset, length) => {
      fetched.bytes += length;
      return file.read(offset, length);
    };
    return { size: file.size, close: () => file.close(), read };
  };
  return { file: await seal.openView('f', properties, options), fetched };
}

test('a header can be padded to any length, and still says the same', () => {
  const header = encode(BloomFilterHeader, { numBytes: 64 });
  for (let extra = 4; extra < 600; extra++) {
    const { value, length } = decodePrefix(
      BloomFilterHeader,
      padded(header, header.length + extra)
    );
    expect([value.numBytes, length]).toEqual([64, header.length + extra]);
  }
});

test.each([
  WRITE,
  { ...WRITE, algorithm: 'AES_GCM_CTR_V1', 'plaintext.footer': true }
])(
  'hyparquet reads a view, and a filter fetches only its chunks',
  async properties => {
    const bytes = await sealed(properties, people(40_000), {
      rowGroupSize: 4000
    });
    const { file, fetched } = await viewOf(bytes);
    expect(
      await parquetQuery({ file, columns: ['ssn'], filter: { id: { $eq: 8 } } })
    ).toEqual([{ ssn: 'ssn-8' }]);
    expect(fetched.bytes).toBeLessThan(0.15 * bytes.length);
    expect(await parquetReadObjects({ file })).toEqual(rowsOf(people(40_000)));
  }
);

test('any ranges add up to the whole', async () => {
  const { file } = await viewOf(await sealed());
  const whole = Buffer.from(await file.slice(0));
  const parts = [];
  for (let at = 0; at < file.byteLength; at += at < 300 ? 7 : 4099) {
    parts.push(Buffer.from(await file.slice(at, at + (at < 300 ? 7 : 4099))));
  }
  expect(Buffer.concat(parts).equals(whole)).toBe(true);
  expect(whole.length).toBe(file.byteLength);
});

test.each([0, 1])(
  'no byte of a damaged chunk comes out: column %i',
  async column => {
    const bytes = await sealed();
    const { pages } = await (await open(bytes)).chunk(0, column);
    bytes[pages.offset + pages.length - 1] ^= 1;
    const { file } = await viewOf(bytes);
    const { meta_data: meta } = (await parquetMetadataAsync(file)).row_groups[0]
      .columns[column];
    const start = Number(meta.dictionary_page_offset ?? meta.data_page_offset);
    expect((await failure(file.slice(start, start + 1))).code).toBe('tampered');
    expect(await parquetReadObjects({ file, columns: ['card'] })).toHaveLength(
      6
    );
  }
);

test('a locked column is an error once it is read', async () => {
  const { file } = await viewOf(await sealed(), {
    'key.list': { k1: KEYS.k1, k3: KEYS.k3 }
  });
  expect(
    await parquetReadObjects({ file, columns: ['id', 'card'] })
  ).toHaveLength(6);
  expect(
    (await failure(parquetReadObjects({ file, columns: ['ssn'] }))).message
  ).toMatch(/ssn. is locked/);
});

test('a locked column can be nulls, in a view and in a table', async () => {
  const { seal, files } = inMemory();
  files.set('f', await sealed());
  const some = { 'key.list': { k1: KEYS.k1, k3: KEYS.k3 } };
  const notices = [];
  const options = { skipLocked: 'null', onNotice: text => notices.push(text) };
  const expected = rowsOf(people()).map(row => ({ ...row, ssn: null }));
  const file = await seal.openView('f', some, options);
  expect(await parquetReadObjects({ file })).toEqual(expected);
  expect(rowsOf(await seal.read('f', some, options))).toEqual(expected);
  expect(notices).toEqual(
    Array(2).fill(expect.stringMatching(/read as nulls: .ssn/))
  );
  expect(
    (await failure(seal.read('f', some, { skipLocked: 'yes' }))).message
  ).toMatch(/no other text than "null"/);
});
