/** Skipping row groups by Bloom filters, for a reader that cannot. */
import { concat, fromBase64 } from '../bytes.js';
import { unique } from '../collections.js';
import type { IChunk } from '../file/chunk.js';
import { ChunkReader } from '../file/chunk-reader.js';
import type { ParquetFile } from '../file/parquet-file.js';
import { malformed } from '../errors.js';
import { chunksOf } from '../operations/access.js';

export interface IBloomProbe {
  /** A top-level column. */
  column: string;
  /** As Parquet stores them, in base64. */
  values: string[];
  rowGroups: number[];
}

/** A forged filter would hide rows, and nothing would show it. */
export function hasAuthenticFilter(file: ParquetFile, chunk: IChunk): boolean {
  const isCovered = chunk.digests && file.footer.integrity === 'verified';
  return Boolean(chunk.meta.bloom_filter_offset && (chunk.cipher ?? isCovered));
}

/** The top-level columns whose Bloom filters can be trusted. */
export function filteredColumns(
  file: ParquetFile,
  chunks: readonly IChunk[]
): string[] {
  return unique(
    chunks
      .filter(c => c.path.length === 1 && hasAuthenticFilter(file, c))
      .map(chunk => chunk.path[0])
  );
}

/** Those of the row groups that hold none of the values. */
export async function excludedRowGroups(
  file: ParquetFile,
  { column, values, rowGroups }: IBloomProbe
): Promise<number[]> {
  const { readBloomFilter, sbbfContains } =
    await import('hyparquet/src/bloom.js');
  const { xxhash64 } = await import('hyparquet/src/xxhash.js');
  const hashes = values.map(value => xxhash64(fromBase64(value) as Uint8Array));
  const leaf = file.leaves.findIndex(
    ({ path }) => path.length === 1 && path[0] === column
  );
  const chunks = (await chunksOf(file, rowGroups, [leaf]))
    .flat()
    .filter(chunk => hasAuthenticFilter(file, chunk));
  const reader = new ChunkReader(file, chunks);
  const excluded: number[] = [];
  for (const chunk of chunks) {
    const stored = await reader.bloomFilter(chunk);
    const { buffer, byteOffset, length } = concat(
      stored ? [stored.header, stored.bitset] : []
    );
    let filter;
    try {
      filter = readBloomFilter({
        view: new DataView(buffer, byteOffset, length),
        offset: 0
      });
    } catch {
      throw malformed('a Bloom filter is not valid');
    }
    if (filter && !hashes.some(hash => sbbfContains(filter.blocks, hash))) {
      excluded.push(chunk.rowGroup);
    }
  }
  return excluded;
}
