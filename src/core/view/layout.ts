/** Where each part of a view lies, and the row groups of its footer that say so. */
import { utf8 } from '../bytes.js';
import { sum } from '../collections.js';
import type { IChunk } from '../file/chunk.js';
import { movedPages, partRange, type ChunkPart } from '../file/chunk-parts.js';
import type { ParquetFile } from '../file/parquet-file.js';
import type { ILeaf } from '../format/schema.js';
import {
  PHYSICAL_TYPES,
  UNCOMPRESSED,
  type ColumnChunk,
  type RowGroup
} from '../format/structs.js';
import { MAGIC_LENGTH } from '../format/tail.js';
import type { IRange } from '../io/scanner.js';
import { MAX_ORDINAL } from '../limits.js';
import { hasAuthenticFilter } from './bloom.js';

/**
 * pyarrow reads across a hole of up to this size, and DuckDB across one of twice that. With
 * as many zeros on both its sides, a small chunk is joined to a read only if it is wanted.
 */
const SPACER = 8192;
/** Beyond this many small chunks, the zeros would cost more than they save. */
const MOST_SPACED_CHUNKS = 1024;

export interface ILayoutOptions {
  /** For a reader that takes whole row groups and nothing else. */
  pagesOnly?: boolean;
  /** For a reader whose filter no NaN can pass. */
  keepsFloatBounds?: boolean;
}

export interface IPartSegment extends IRange {
  chunk: IChunk;
  part: ChunkPart;
  /** How far the chunk's pages lie from their stored place. */
  shift: number;
}

/** A part of a chunk, or the place that stands for a locked one. Zeros lie between them. */
export type Segment = IPartSegment | (IRange & { lockedColumn: number });

function isFloat({ element }: ILeaf): boolean {
  return (
    ['FLOAT', 'DOUBLE'].includes(PHYSICAL_TYPES[element.type ?? 0]) ||
    element.logicalType?.FLOAT16 !== undefined
  );
}

function isSmall({ pages }: IChunk): boolean {
  return pages.length > 0 && pages.length <= 2 * SPACER;
}

export class Layout {
  /** In the order of their offsets. */
  readonly segments: Segment[] = [];
  readonly rowGroups: RowGroup[];
  end = MAGIC_LENGTH;
  private readonly _entries = new Map<IChunk, ColumnChunk>();
  private readonly _shifts = new Map<IChunk, number>();

  /** @param chunks - For each row group, the chunks of those `columns` that are not locked. */
  constructor(
    private readonly _file: ParquetFile,
    columns: readonly number[],
    chunks: readonly IChunk[][],
    private readonly _options: ILayoutOptions
  ) {
    const all = chunks.flat();
    this._placePages(all);
    if (!_options.pagesOnly) {
      all.forEach(chunk => this._placeIndexes(chunk));
    }
    this.end += 2 * SPACER + 1;
    this.rowGroups = chunks.map((group, index) =>
      this._rowGroup(index, columns, group)
    );
  }

  private _placePages(chunks: readonly IChunk[]): void {
    const isSpaced =
      !this._options.pagesOnly &&
      chunks.filter(isSmall).length <= MOST_SPACED_CHUNKS;
    for (const [index, chunk] of chunks.entries()) {
      const { meta, pages } = chunk;
      if (
        isSpaced &&
        index > 0 &&
        (isSmall(chunk) || isSmall(chunks[index - 1]))
      ) {
        this.end += SPACER;
      }
      this._shifts.set(chunk, this.end - pages.offset);
      this._entries.set(chunk, {
        file_offset: 0,
        meta_data: {
          ...movedPages(chunk, this.end),
          statistics: this._hidesNaN(chunk)
            ? { null_count: meta.statistics?.null_count }
            : meta.statistics
        }
      });
      this._place(chunk, 'pages', pages.length);
    }
  }

  private _placeIndexes(chunk: IChunk): void {
    const entry = this._entries.get(chunk) as Required<ColumnChunk>;
    const stored = (part: ChunkPart): number => {
      const range = partRange(chunk, part) ?? { offset: 0, length: 0 };
      this._file.checkRange(range);
      return range.length;
    };
    if (stored('bloomFilter') && hasAuthenticFilter(this._file, chunk)) {
      const length = stored('bloomFilter');
      entry.meta_data.bloom_filter_length = length;
      entry.meta_data.bloom_filter_offset = this._place(
        chunk,
        'bloomFilter',
        length
      );
    }
    if (stored('columnIndex') && !this._hidesNaN(chunk)) {
      const length = stored('columnIndex');
      entry.column_index_length = length;
      entry.column_index_offset = this._place(chunk, 'columnIndex', length);
    }
    if (stored('offsetIndex')) {
      // Moved offsets can take more bytes.
      const length = 2 * stored('offsetIndex');
      entry.offset_index_length = length;
      entry.offset_index_offset = this._place(chunk, 'offsetIndex', length);
    }
  }

  /** Bounds leave NaN out, and readers take them to cover every value. */
  private _hidesNaN({ column, meta }: IChunk): boolean {
    return (
      !this._options.keepsFloatBounds &&
      isFloat(this._file.leaves[column]) &&
      meta.statistics?.nan_count !== 0
    );
  }

  private _rowGroup(
    index: number,
    columns: readonly number[],
    chunks: readonly IChunk[]
  ): RowGroup {
    const { num_rows, sorting_columns } = this._file.metadata.row_groups[index];
    const open = new Map(
      chunks.map(chunk => [chunk.column, this._entries.get(chunk)])
    );
    const size = sum(chunks.map(({ pages }) => pages.length));
    return {
      num_rows,
      columns: columns.map(
        column => open.get(column) ?? this._standIn(column, num_rows, size)
      ),
      total_byte_size: sum(
        chunks.map(({ meta }) => meta.total_uncompressed_size)
      ),
      // They count columns by position.
      sorting_columns:
        columns.length === this._file.leaves.length
          ? sorting_columns
          : undefined,
      ordinal: index <= MAX_ORDINAL ? index : undefined
    };
  }

  /** A locked chunk. DuckDB fetches a whole row group if it needs 95% of it, so this is more than 5%. */
  private _standIn(
    lockedColumn: number,
    rows: number,
    groupSize: number
  ): ColumnChunk {
    const { element, path } = this._file.leaves[lockedColumn];
    const [offset, length] = [this.end, 1 + (groupSize >>> 4)];
    this.segments.push({ offset, length, lockedColumn });
    this.end += length;
    return {
      file_offset: 0,
      meta_data: {
        type: element.type ?? 0,
        encodings: [],
        path_in_schema: path.map(utf8),
        codec: UNCOMPRESSED,
        num_values: rows,
        total_uncompressed_size: length,
        total_compressed_size: length,
        data_page_offset: offset
      }
    };
  }

  private _place(chunk: IChunk, part: ChunkPart, length: number): number {
    const offset = this.end;
    if (length > 0) {
      const shift = this._shifts.get(chunk) ?? 0;
      this.segments.push({ offset, length, chunk, part, shift });
    }
    this.end += length;
    return offset;
  }
}
