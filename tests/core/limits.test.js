import { expect, test } from 'vitest';

import { concat, uint32, utf8 } from '../../src/core/bytes.js';
import { sealFooter } from '../../src/core/file/seal-footer.js';
import { FileMetaData, PageHeader } from '../../src/core/format/structs.js';
import { encodeTail } from '../../src/core/format/tail.js';
import { decode, encode } from '../../src/core/format/thrift.js';
import { memorySource } from '../../src/core/io/memory.js';
import { MemoryStorage } from '../../src/library/node.js';
import { failure, inMemory, open, sealed } from './support/files.js';

const MAGIC = utf8('PAR1');
const withFooter = (...bytes) =>
  memorySource(concat([MAGIC, encodeTail('PAR1', [Uint8Array.from(bytes)])]));

/** A file of any size that is zeros but for its two ends. */
function sparse(start, size, end) {
  return {
    ...memorySource(start),
    size,
    async read(offset, length) {
      const bytes = new Uint8Array(length);
      bytes.set(start.subarray(offset, offset + length));
      const overlap = offset + length - (size - end.length);
      if (overlap > 0) {
        bytes.set(
          end.subarray(Math.max(0, overlap - length), overlap),
          Math.max(0, length - overlap)
        );
      }
      return bytes;
    }
  };
}

async function withPage(sizes, chunkSize = 2 ** 32) {
  const { metadata } = await open(await sealed({}));
  const header = encode(PageHeader, {
    type: 0,
    uncompressed_page_size: 1,
    compressed_page_size: 1,
    data_page_header: { num_values: 3, encoding: 0 },
    ...sizes
  });
  metadata.row_groups[0].columns[0].meta_data.total_compressed_size = chunkSize;
  return sparse(concat([MAGIC, header]), 2 ** 33, await sealFooter(metadata));
}

async function deepSchema() {
  const schema = [
    ...Array(100_000).fill({ name: 'a', num_children: 1 }),
    { name: 'a', type: 1 }
  ];
  return memorySource(
    concat([
      MAGIC,
      await sealFooter({ version: 1, schema, num_rows: 0, row_groups: [] })
    ])
  );
}

test.each([
  [
    'footer size',
    async () => sparse(MAGIC, 2 ** 33, concat([uint32(2 ** 31), MAGIC]))
  ],
  ['metadata nesting', async () => withFooter(...Array(10_000).fill(0xfc))],
  [
    'metadata list length',
    async () => withFooter(0x29, 0xfc, 0xff, 0xff, 0xff, 0xff, 0x07)
  ],
  ['metadata field count', async () => withFooter(...Array(10_000).fill(0x11))],
  ['schema nesting', deepSchema],
  ['module size', () => withPage({ compressed_page_size: 2 ** 31 - 1 })],
  [
    'decompressed page size',
    () => withPage({ uncompressed_page_size: 2 ** 31 - 1 })
  ]
])(
  'past the %s, a file is refused at once and cheaply',
  async (limit, make) => {
    const source = await make();
    const { seal } = inMemory(
      Object.assign(new MemoryStorage(), { open: async () => source })
    );
    const [start, memory] = [performance.now(), process.memoryUsage().rss];
    const error = await failure(seal.read('f'));
    expect([error.code, error.message]).toEqual([
      'limit',
      expect.stringContaining(limit)
    ]);
    expect(performance.now() - start).toBeLessThan(1000);
    expect(process.memoryUsage().rss - memory).toBeLessThan(100 * 2 ** 20);
  }
);

test('many lists, each within its limit, share one budget', async () => {
  const group = {
    columns: Array(10 ** 6).fill({}),
    total_byte_size: 0,
    num_rows: 0
  };
  const footer = await sealFooter({
    version: 1,
    schema: [],
    num_rows: 0,
    row_groups: Array(4).fill(group)
  });
  const { seal, files } = inMemory();
  files.set('f', concat([MAGIC, footer]));
  const memory = process.memoryUsage().rss;
  const error = await failure(seal.read('f'));
  expect([error.code, error.message]).toEqual([
    'limit',
    expect.stringContaining('more entries than')
  ]);
  expect(process.memoryUsage().rss - memory).toBeLessThan(30 * 2 ** 20);
});

test('the most frugal real chunks stay within that budget, however many', async () => {
  const { metadata } = await open(await sealed({}));
  const [chunk] = metadata.row_groups[0].columns;
  const meta_data = {
    ...chunk.meta_data,
    statistics: undefined,
    path_in_schema: [utf8('a')]
  };
  const columns = Array(150_000).fill({ file_offset: 0, meta_data });
  const bytes = encode(FileMetaData, {
    ...metadata,
    row_groups: [{ columns, total_byte_size: 0, num_rows: 0 }]
  });
  expect(decode(FileMetaData, bytes).row_groups[0].columns).toHaveLength(
    150_000
  );
});
