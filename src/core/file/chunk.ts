import type { ChunkCipher } from '../crypto/modules.js';
import { IntegrityError, tampered } from '../errors.js';
import { dotted } from '../format/schema.js';
import type { ColumnChunk, ColumnMetaData } from '../format/structs.js';
import type { IRange } from '../io/scanner.js';
import { quote } from '../names.js';
import type { ChunkDigests } from './digests.js';

export interface IChunkPlace {
  rowGroup: number;
  column: number;
  path: string[];
}

/** One column of one row group, with its metadata readable. */
export interface IChunk extends IChunkPlace {
  /** As it stands in the footer. */
  entry: ColumnChunk;
  meta: ColumnMetaData;
  pages: IRange;
  /** For an encrypted chunk. */
  cipher?: ChunkCipher;
  /** For a plain chunk of a file that records them. */
  digests?: ChunkDigests;
}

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

export function indexRange(
  entry: ColumnChunk,
  part: 'columnIndex' | 'offsetIndex'
): IRange | undefined {
  const [offset, length] =
    part === 'columnIndex'
      ? [entry.column_index_offset, entry.column_index_length]
      : [entry.offset_index_offset, entry.offset_index_length];
  return offset && length ? { offset, length } : undefined;
}

export function bloomRange({
  bloom_filter_offset: offset,
  bloom_filter_length: length
}: ColumnMetaData): IRange | undefined {
  return offset && length ? { offset, length } : undefined;
}

export interface IDamageSite extends IChunkPlace, Partial<IRange> {
  /** Such as "data page 3" or "column index". */
  part: string;
}

/** A failed check that knows which bytes it was about. */
export class DamageError extends IntegrityError {
  readonly site: IDamageSite;

  constructor(
    { rowGroup, column, path }: IChunkPlace,
    part: string,
    check: 'AES-GCM' | 'SHA-256' | 'CRC' | 'length',
    range?: IRange
  ) {
    super(
      'tampered',
      tampered(
        `In row group ${rowGroup}, the ${part} of the column ${quote(dotted(path))} fails its ${check} check`
      ).message
    );
    this.site = { rowGroup, column, path, part, ...range };
  }
}
