import { CHUNK_PARTS, type ChunkPart } from '../../file/chunk-parts.js';
import type { IRange } from '../../io/scanner.js';

export interface IFooterPart extends IRange {
  name:
    | 'magic'
    | 'crypto metadata'
    | 'encrypted footer'
    | 'plaintext footer'
    | 'signature'
    | 'footer length';
}

/** Where everything lies in a file. Packed, as a wide file has very many chunks. */
export interface ILayout {
  columnCount: number;
  rowCounts: number[];
  /** Offset and length of each of `CHUNK_PARTS`, by row group and column. A length of 0: absent or unknown. */
  ranges: ArrayLike<number>;
  footerParts: IFooterPart[];
}

export function rangeIndex(
  columnCount: number,
  rowGroup: number,
  column: number,
  part: ChunkPart
): number {
  return (
    2 *
    (CHUNK_PARTS.length * (rowGroup * columnCount + column) +
      CHUNK_PARTS.indexOf(part))
  );
}

export function rangeOf(
  { ranges, columnCount }: ILayout,
  rowGroup: number,
  column: number,
  part: ChunkPart
): IRange | undefined {
  const index = rangeIndex(columnCount, rowGroup, column, part);
  return ranges[index + 1] > 0
    ? { offset: ranges[index], length: ranges[index + 1] }
    : undefined;
}

export function contains(range: IRange | undefined, offset: number): boolean {
  return (
    range !== undefined &&
    offset >= range.offset &&
    offset < range.offset + range.length
  );
}
