/** The plain form of each part of a chunk, in exactly as many bytes as the view has for it. */
import { allocate, totalLength } from '../bytes.js';
import { malformed } from '../errors.js';
import type { IChunk } from '../file/chunk.js';
import type { ChunkPart } from '../file/chunk-parts.js';
import type { ChunkReader } from '../file/chunk-reader.js';
import { CompactWriter, Wire } from '../format/compact.js';
import { OffsetIndex, PageHeader } from '../format/structs.js';
import { decode, encode } from '../format/thrift.js';

/**
 * Readers skip fields that they do not know. Each is this far from the one before: past all
 * that are known, and still in the short form, which is the only one that fastparquet reads.
 */
const FIELD_STEP = 15;
/** The field's header, and its length in one byte. */
const SHORTEST_PADDING = 2;
const LONGEST_PADDING = SHORTEST_PADDING + 127;

/** A Thrift structure, lengthened by unknown fields that are each short enough for a one-byte length. */
export function padded(struct: Uint8Array, length: number): Uint8Array {
  let missing = length - struct.length;
  if (missing === 0) {
    return struct;
  }
  if (missing < SHORTEST_PADDING) {
    throw malformed('a module is shorter than its content');
  }
  const writer = new CompactWriter();
  writer.raw(struct.subarray(0, -1));
  while (missing > 0) {
    const step =
      missing <= LONGEST_PADDING
        ? missing
        : Math.min(LONGEST_PADDING, missing - SHORTEST_PADDING);
    writer.fieldHeader(FIELD_STEP, 0, Wire.binary);
    writer.varint(step - SHORTEST_PADDING);
    writer.raw(allocate(step - SHORTEST_PADDING));
    missing -= step;
  }
  writer.byte(Wire.stop);
  return writer.finish();
}

/** Each page keeps its size, so the chunk's is known without a pass over it. */
async function plainPages(
  reader: ChunkReader,
  chunk: IChunk
): Promise<Uint8Array[]> {
  const parts: Uint8Array[] = [];
  await reader.pages(chunk, ({ header, storedHeader, body, length }) => {
    // The CRC was of the encrypted bytes.
    const plain = { compressed_page_size: body.length, crc: undefined };
    parts.push(
      chunk.cipher
        ? padded(
            encode(PageHeader, { ...header, ...plain }),
            length - body.length
          )
        : storedHeader,
      body
    );
  });
  return parts;
}

function moved(offsetIndex: Uint8Array, shift: number): Uint8Array {
  const index = decode(OffsetIndex, offsetIndex);
  index.page_locations.forEach(location => (location.offset += shift));
  return encode(OffsetIndex, index);
}

async function contentOf(
  reader: ChunkReader,
  chunk: IChunk,
  part: ChunkPart,
  length: number,
  shift: number
): Promise<Uint8Array[]> {
  if (part === 'pages') {
    return plainPages(reader, chunk);
  }
  if (part === 'bloomFilter') {
    const filter = await reader.bloomFilter(chunk);
    return filter
      ? [padded(filter.header, length - filter.bitset.length), filter.bitset]
      : [];
  }
  const index = await reader.index(chunk, part);
  return index ? [part === 'offsetIndex' ? moved(index, shift) : index] : [];
}

/**
 * Resolves only once all of the part has passed its checks.
 * @param shift - How far the chunk's pages lie from their stored place.
 */
export async function plainPart(
  reader: ChunkReader,
  chunk: IChunk,
  part: ChunkPart,
  length: number,
  shift: number
): Promise<Uint8Array[]> {
  const content = await contentOf(reader, chunk, part, length, shift);
  const spare = length - totalLength(content);
  if (spare < 0) {
    throw malformed('an index does not fit its pages');
  }
  return spare > 0 ? [...content, new Uint8Array(spare)] : content;
}
