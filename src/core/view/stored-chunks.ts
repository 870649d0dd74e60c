/** What a host fetches and hashes, for a reader that decrypts pages by itself. */
import { pageRange } from '../file/chunk-parts.js';
import type { ChunkDigests } from '../file/digests.js';
import type { ParquetFile } from '../file/parquet-file.js';
import type { IRange } from '../io/scanner.js';

/** With fewer, the keys are ready at once. */
const LEAST_COLUMNS_TO_FORESEE = 100;

/** A chunk's stored offset and length, and the digest that those bytes must have, if any. */
export type StoredChunk = [number, number, string | null];

export function storedChunk(
  { offset, length }: IRange,
  digests?: ChunkDigests
): StoredChunk {
  return [offset, length, digests ? (digests.pages ?? '') : null];
}

/**
 * The first row group of a wide file, from the footer alone, so that it can be fetched while
 * the keys are unwrapped. It is a guess, which counts only if the handover agrees.
 */
export function foreseenChunks(
  { footer, digests, tail }: ParquetFile,
  leastBytes: number
): StoredChunk[] | undefined {
  const group = footer.metadata?.row_groups.at(0);
  const { file_offset: start = 0, total_compressed_size: size = 0 } =
    group ?? {};
  if (
    !group ||
    group.columns.length < LEAST_COLUMNS_TO_FORESEE ||
    size < leastBytes
  ) {
    return undefined;
  }
  const chunks: StoredChunk[] = [];
  let offset = start;
  for (const [column, entry] of group.columns.entries()) {
    if (digests && entry.meta_data && !entry.crypto_metadata) {
      const pages = pageRange(entry.meta_data);
      chunks.push(
        [offset, pages.offset - offset, null],
        storedChunk(pages, digests[0][column] ?? {})
      );
      offset = pages.offset + pages.length;
    }
  }
  chunks.push([offset, start + size - offset, null]);
  const isInside = start > 0 && start + size <= tail.offset;
  return isInside && chunks.every(([, length]) => length >= 0)
    ? chunks
    : undefined;
}
