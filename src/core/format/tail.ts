import {
  concat,
  readUint32,
  textOf,
  totalLength,
  uint32,
  utf8
} from '../bytes.js';
import { FormatError, malformed } from '../errors.js';
import type { IByteSource } from '../io/storage.js';
import { checkLimit } from '../limits.js';

export const MAGIC_LENGTH = 4;
/** The footer's length, then the magic. */
export const TRAILER_LENGTH = 8;

/** `PARE` marks an encrypted footer; `PAR1` a plaintext one, signed or not. */
export type Magic = 'PAR1' | 'PARE';

/** The end of a Parquet file: the footer's bytes, and where they start. */
export interface ITail {
  magic: Magic;
  offset: number;
  bytes: Uint8Array;
}

function magicOf(bytes: Uint8Array): Magic | undefined {
  const text = textOf(bytes);
  return text === 'PAR1' || text === 'PARE' ? text : undefined;
}

export async function readLeadingMagic(
  source: IByteSource
): Promise<Magic | undefined> {
  return source.size < MAGIC_LENGTH
    ? undefined
    : magicOf(await source.read(0, MAGIC_LENGTH));
}

export async function readTail(source: IByteSource): Promise<ITail> {
  const end = source.size - TRAILER_LENGTH;
  const trailer =
    end >= MAGIC_LENGTH ? await source.read(end, TRAILER_LENGTH) : undefined;
  const magic = trailer && magicOf(trailer.subarray(-MAGIC_LENGTH));
  if (!trailer || !magic) {
    throw (await readLeadingMagic(source))
      ? new FormatError(
          'truncated',
          'The file starts as Parquet but has no footer: it is truncated, or still being written. Copy it again.'
        )
      : new FormatError(
          'not_parquet',
          'This is not a Parquet file: it neither starts nor ends with PAR1 or PARE. Check the path.'
        );
  }
  const length = readUint32(trailer);
  if (length > end - MAGIC_LENGTH) {
    throw malformed('its footer claims to be longer than the file');
  }
  checkLimit('footer size', length);
  return {
    magic,
    offset: end - length,
    // A copy: decoded metadata points into it, and must not keep a whole row group alive.
    bytes: new Uint8Array(await source.read(end - length, length))
  };
}

export function encodeTail(magic: Magic, footer: Uint8Array[]): Uint8Array {
  const length = totalLength(footer);
  // Never write what we would refuse to read.
  checkLimit('footer size', length);
  return concat([...footer, uint32(length), utf8(magic)]);
}
