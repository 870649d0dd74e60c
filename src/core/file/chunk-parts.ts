/** The parts of a column chunk, and where its metadata says that they lie. */
import type { ColumnChunk, ColumnMetaData } from '../format/structs.js';
import type { IRange } from '../io/scanner.js';

export const INDEX_PARTS = ['columnIndex', 'offsetIndex'] as const;
export const CHUNK_PARTS = ['pages', ...INDEX_PARTS, 'bloomFilter'] as const;

export type IndexPart = (typeof INDEX_PARTS)[number];
export type ChunkPart = (typeof CHUNK_PARTS)[number];

export const INDEX_MODULES = {
  columnIndex: 'column index',
  offsetIndex: 'offset index'
} as const;

export function pageRange({
  dictionary_page_offset: dictionary,
  data_page_offset: data,
  total_compressed_size: length
}: ColumnMetaData): IRange {
  // Writers put 0 for a kind of page that the chunk does not have.
  const offset =
    dictionary && (data === 0 || dictionary < data) ? dictionary : data;
  return { offset, length };
}

/** A chunk's metadata, were its pages at another offset and without a Bloom filter. */
export function movedPages(
  { meta, pages }: { meta: ColumnMetaData; pages: IRange },
  to: number
): ColumnMetaData {
  const moved = (offset?: number): number | undefined =>
    offset && offset >= pages.offset ? offset - pages.offset + to : undefined;
  return {
    ...meta,
    data_page_offset: moved(meta.data_page_offset) ?? to + pages.length,
    dictionary_page_offset: moved(meta.dictionary_page_offset),
    index_page_offset: undefined,
    bloom_filter_offset: undefined,
    bloom_filter_length: undefined
  };
}

function recorded(offset?: number, length?: number): IRange | undefined {
  return offset && length ? { offset, length } : undefined;
}

/** `undefined` where the chunk has no such part, or its metadata is locked or does not tell. */
export function partRange(
  { entry, meta }: { entry: ColumnChunk; meta?: ColumnMetaData },
  part: ChunkPart
): IRange | undefined {
  switch (part) {
    case 'pages':
      return meta && pageRange(meta);
    case 'columnIndex':
      return recorded(entry.column_index_offset, entry.column_index_length);
    case 'offsetIndex':
      return recorded(entry.offset_index_offset, entry.offset_index_length);
    case 'bloomFilter':
      return recorded(meta?.bloom_filter_offset, meta?.bloom_filter_length);
  }
}
