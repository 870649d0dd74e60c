/** Repetition and definition levels, which are all that a page of nulls holds. */
import { concat, uint32 } from '../../bytes.js';
import { malformed } from '../../errors.js';
import type { IChunk } from '../../file/chunk.js';
import { ChunkReader } from '../../file/chunk-reader.js';
import { valuesHeaderOf, type IPage } from '../../file/page.js';
import type { ParquetFile } from '../../file/parquet-file.js';
import { CompactWriter } from '../../format/compact.js';
import { CODECS } from '../../format/structs.js';
import type { ILevels } from './schema.js';

function bitWidth(highest: number): number {
  return 32 - Math.clz32(highest);
}

function run(header: number, content: Uint8Array): Uint8Array {
  const writer = new CompactWriter();
  writer.varint(header);
  writer.raw(content);
  const bytes = writer.finish();
  return concat([uint32(bytes.length), bytes]);
}

/** One level, so many times. */
export function repeated(level: number, count: number): Uint8Array {
  return run(2 * count, Uint8Array.of(level));
}

/** Bit-packed, so that its length does not depend on the levels. */
export function packed(levels: Uint8Array, highest: number): Uint8Array {
  const [width, groups] = [bitWidth(highest), Math.ceil(levels.length / 8)];
  const bits = new Uint8Array(groups * width);
  levels.forEach((level, index) => {
    const at = index * width;
    const [byte, shifted] = [Math.floor(at / 8), level << (at % 8)];
    bits[byte] |= shifted;
    bits[byte + 1] |= shifted >> 8;
  });
  return run(2 * groups + 1, bits);
}

async function levelsOf(
  { header, body }: IPage,
  codec: number,
  highest: ILevels
): Promise<Record<keyof ILevels, Uint8Array>> {
  const { decompressPage } = await import('hyparquet/src/datapage.js');
  const { readRleBitPackedHybrid } = await import('hyparquet/src/encoding.js');
  const { compressors } = await import('hyparquet-compressors');
  const v2 = header.data_page_header_v2;
  const { num_values } = valuesHeaderOf(header);
  try {
    const { buffer, byteOffset, length } = v2
      ? body
      : decompressPage(
          body,
          header.uncompressed_page_size,
          CODECS[codec] as never,
          compressors
        );
    const view = new DataView(buffer, byteOffset, length);
    const reader = { view, offset: 0 };
    const next = (most: number, size?: number): Uint8Array => {
      const levels = new Uint8Array(num_values);
      if (most > 0) {
        readRleBitPackedHybrid(reader, bitWidth(most), levels, size);
      } else {
        reader.offset += size ?? 0;
      }
      return levels;
    };
    return {
      repetition: next(highest.repetition, v2?.repetition_levels_byte_length),
      definition: next(highest.definition, v2?.definition_levels_byte_length)
    };
  } catch {
    throw malformed("a page's levels cannot be decoded");
  }
}

/** The definition level with which each row of a chunk starts. No value is decoded. */
export async function rowLevels(
  file: ParquetFile,
  chunk: IChunk,
  highest: ILevels
): Promise<Uint8Array> {
  const pages: Uint8Array[] = [];
  await new ChunkReader(file, [chunk]).pages(chunk, async page => {
    if (page.type === 'data page') {
      const levels = await levelsOf(page, chunk.meta.codec, highest);
      pages.push(levels.definition.filter((_, at) => !levels.repetition[at]));
    }
  });
  const levels = concat(pages);
  if (levels.length !== file.metadata.row_groups[chunk.rowGroup].num_rows) {
    throw malformed('a column has another number of rows than its row group');
  }
  return levels;
}
