/** A file's bytes, whether they are stored or come out of an archive. */
import { concat, EMPTY, totalLength } from '../bytes.js';
import { FormatError } from '../errors.js';
import { memorySource } from '../io/memory.js';
import type { IByteSource } from '../io/storage.js';
import { MIB } from '../limits.js';

export const CHUNK_SIZE = 4 * MIB;
const HEAD_SIZE = 8192;
/** Notebooks, sheets, and Parquet or zip inside an archive are taken whole. */
export const LARGEST_WHOLE = 256 * MIB;

export type Chunks = AsyncIterable<Uint8Array>;

export interface IContent {
  name: string;
  /** Enough of its start to tell its format. */
  head: Uint8Array;
  /** All of it, once. */
  chunks: Chunks;
  stored?: IByteSource;
}

export async function* chunksOf(
  source: IByteSource,
  start = 0,
  end = source.size
): Chunks {
  for (let at = start; at < end; at += CHUNK_SIZE) {
    yield source.read(at, Math.min(CHUNK_SIZE, end - at));
  }
}

export async function contentOf(
  name: string,
  all: Chunks,
  stored?: IByteSource
): Promise<IContent> {
  const rest = all[Symbol.asyncIterator]();
  const first: Uint8Array[] = [];
  while (totalLength(first) < HEAD_SIZE) {
    const next = await rest.next();
    if (next.done) {
      break;
    }
    first.push(next.value);
  }
  const start = first.length > 0 ? concat(first) : EMPTY;
  async function* chunks(): Chunks {
    yield start;
    yield* { [Symbol.asyncIterator]: () => rest };
  }
  return { name, head: start.subarray(0, HEAD_SIZE), chunks: chunks(), stored };
}

export async function whole(chunks: Chunks): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    parts.push(chunk);
    if ((size += chunk.length) > LARGEST_WHOLE) {
      throw new FormatError(
        'limit',
        `A part of it is past the limit of ${LARGEST_WHOLE / MIB} MiB. Unpack it, and audit that.`
      );
    }
  }
  return concat(parts);
}

export async function seekable({
  stored,
  chunks
}: IContent): Promise<IByteSource> {
  return stored ?? memorySource(await whole(chunks));
}

export function startsWith(bytes: Uint8Array, magic: string): boolean {
  return [...magic].every((letter, at) => bytes[at] === letter.charCodeAt(0));
}
