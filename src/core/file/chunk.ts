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

export interface IDamageSite extends IChunkPlace, Partial<IRange> {
  /** Such as "data page 3" or "column index". */
  part: string;
}

export type Check = 'AES-GCM' | 'SHA-256' | 'CRC' | 'length';

/** A failed check that knows which bytes it was about. */
export class DamageError extends IntegrityError {
  readonly site: IDamageSite;

  constructor(
    { rowGroup, column, path }: IChunkPlace,
    part: string,
    check: Check,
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
