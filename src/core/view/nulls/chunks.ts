/** Chunks of nulls, which stand for locked ones and are stored nowhere. */
import { concat, EMPTY, utf8 } from '../../bytes.js';
import type { DamageError, IChunk } from '../../file/chunk.js';
import type { ChunkPart } from '../../file/chunk-parts.js';
import { ChunkReader } from '../../file/chunk-reader.js';
import type { IPage } from '../../file/page.js';
import type { ParquetFile } from '../../file/parquet-file.js';
import { PageHeader, PageType, UNCOMPRESSED } from '../../format/structs.js';
import { MAGIC_LENGTH } from '../../format/tail.js';
import { encode } from '../../format/thrift.js';
import { packed, repeated, rowLevels } from './levels.js';
import type { IEnclosure, ILevels, NullableSchema } from './schema.js';

const Encoding = { plain: 0, rle: 3 } as const;

interface INullChunk extends IChunk {
  makePage: () => Promise<IPage>;
}

function isStored(chunk: IChunk): boolean {
  return !('makePage' in chunk);
}

function pageOf(rows: number, highest: ILevels, defined: Uint8Array): IPage {
  const body = concat([
    highest.repetition ? repeated(0, rows) : EMPTY,
    defined
  ]);
  const header = {
    type: PageType.data,
    uncompressed_page_size: body.length,
    compressed_page_size: body.length,
    data_page_header: {
      num_values: rows,
      encoding: Encoding.plain,
      definition_level_encoding: Encoding.rle,
      repetition_level_encoding: Encoding.rle
    }
  };
  const storedHeader = encode(PageHeader, header);
  return {
    type: 'data page',
    ordinal: 0,
    header,
    storedHeader,
    body,
    hasClearLevels: false,
    offset: MAGIC_LENGTH,
    length: storedHeader.length + body.length
  };
}

/**
 * Readers ask any one field whether its struct is null, so the null fields of a struct must
 * agree with the others. Gives the chunk to follow, unless the struct is present in every row.
 */
async function guideOf(
  file: ParquetFile,
  rowGroup: number,
  { level, readable }: IEnclosure
): Promise<IChunk | undefined> {
  const fields = await Promise.all(
    level > 0 ? readable.map(column => file.chunk(rowGroup, column)) : []
  );
  const isAlwaysThere = fields.some(
    ({ meta }) =>
      meta.statistics?.null_count === 0 &&
      meta.num_values === file.metadata.row_groups[rowGroup].num_rows
  );
  return isAlwaysThere
    ? undefined
    : fields.sort((a, b) => a.pages.length - b.pages.length).at(0);
}

export async function nullChunk(
  file: ParquetFile,
  schema: NullableSchema,
  rowGroup: number,
  column: number
): Promise<INullChunk> {
  const { element, path } = file.leaves[column];
  const rows = file.metadata.row_groups[rowGroup].num_rows;
  const highest = schema.levels.get(column) as ILevels;
  const enclosure = schema.enclosures.get(column) as IEnclosure;
  const guide = await guideOf(file, rowGroup, enclosure);
  const pageWith = (levels: Uint8Array): IPage =>
    pageOf(rows, highest, packed(levels, highest.definition));
  const uniform = pageOf(rows, highest, repeated(enclosure.level, rows));
  const { length } = guide ? pageWith(new Uint8Array(rows)) : uniform;

  async function makePage(): Promise<IPage> {
    if (!guide) {
      return uniform;
    }
    const own = schema.levels.get(guide.column) as ILevels;
    const levels = await rowLevels(file, guide, own);
    return pageWith(levels.map(level => Math.min(level, enclosure.level)));
  }

  return {
    rowGroup,
    column,
    path,
    makePage,
    entry: { file_offset: 0 },
    pages: { offset: MAGIC_LENGTH, length },
    meta: {
      type: element.type ?? 0,
      encodings: [Encoding.plain, Encoding.rle],
      path_in_schema: path.map(utf8),
      codec: UNCOMPRESSED,
      num_values: rows,
      total_uncompressed_size: length,
      total_compressed_size: length,
      data_page_offset: MAGIC_LENGTH,
      // So fastparquet expects no dictionary of a categorical column.
      encoding_stats: [
        { page_type: PageType.data, encoding: Encoding.plain, count: 1 }
      ],
      statistics: { null_count: rows }
    }
  };
}

/** Reads stored chunks and chunks of nulls alike. */
export class SelectionReader extends ChunkReader {
  constructor(
    file: ParquetFile,
    chunks: readonly IChunk[],
    isWanted?: (chunk: IChunk, part: ChunkPart) => boolean
  ) {
    super(file, chunks.filter(isStored), isWanted);
  }

  override async pages(
    chunk: IChunk,
    use: (page: IPage) => void | Promise<void>,
    onDamage?: (damage: DamageError) => void
  ): Promise<void> {
    return isStored(chunk)
      ? super.pages(chunk, use, onDamage)
      : use(await (chunk as INullChunk).makePage());
  }
}
