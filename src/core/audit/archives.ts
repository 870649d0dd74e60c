/** gzip and zip, unpacked in memory a piece at a time. */
import { Gunzip, gzipSync, Inflate } from 'fflate';

import { concat, EMPTY, readUint32, textOf } from '../bytes.js';
import { FormatError, malformed } from '../errors.js';
import type { IByteSource } from '../io/storage.js';
import { MIB } from '../limits.js';
import { chunksOf, LARGEST_WHOLE, type Chunks } from './content.js';

const MOST_GROWTH = 100;
const ALWAYS_ALLOWED = 32 * MIB;
const DEEPEST = 4;
/** Deflate grows a thousandfold at most, which bounds what one step can give. */
const STEP = 2 ** 14;
const END_RECORD = { magic: 0x06054b50, size: 22, longestComment: 0xffff };
const ENTRY = { magic: 0x02014b50, size: 46, localSize: 30 };
const GZIP_HEADER = { size: 10, hasExtra: 4, hasName: 8, hasComment: 16 };
const [STORED, DEFLATED] = [0, 8];

export interface IMember {
  name: string;
  /** None where it has a password, or another compression than deflate. */
  chunks?: () => Chunks;
}

export interface IZip {
  members: IMember[];
  /** Those of the members, and the archive's own. */
  comments: Uint8Array[];
}

function pastLimit(what: string): FormatError {
  return new FormatError(
    'limit',
    `The archive ${what}. Unpack it, and audit that.`
  );
}

function checkGrowth(packed: number, unpacked: number): void {
  if (unpacked > ALWAYS_ALLOWED + MOST_GROWTH * packed) {
    throw pastLimit(
      `expands past the limit of ${ALWAYS_ALLOWED / MIB} MiB and ${MOST_GROWTH} times its size`
    );
  }
}

function push(stream: Gunzip | Inflate, bytes: Uint8Array): void {
  try {
    stream.push(bytes);
  } catch {
    throw malformed('it cannot be unpacked');
  }
}

function readUint16(bytes: Uint8Array, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8);
}

/** gzip keeps the name that a file had when it was packed, whatever it is called now. */
export function gzipLabels(head: Uint8Array): {
  name: string;
  comment: string;
} {
  const { size, hasExtra, hasName, hasComment } = GZIP_HEADER;
  const start = size + (head[3] & hasExtra ? 2 + readUint16(head, size) : 0);
  const texts = textOf(head.subarray(start)).split('\0', 2);
  const next = (flag: number): string =>
    head[3] & flag ? (texts.shift() ?? '') : '';
  return { name: next(hasName), comment: next(hasComment) };
}

/** Unpacks one stored file. Its limits hold for all the archives in it together. */
export class Unpacker {
  private _unpacked = 0;

  constructor(private readonly _storedSize: number) {}

  checkDepth(depth: number): void {
    if (depth >= DEEPEST) {
      throw pastLimit(`is nested past the limit of ${DEEPEST} levels`);
    }
  }

  async *gunzip(chunks: Chunks): Chunks {
    const stream = new Gunzip();
    let lastStart = 0;
    stream.onmember = start => void (lastStart = start);
    const { taken } = yield* this._inflate(stream, chunks);
    // fflate does not tell of a missing end. But only after a whole member can another start.
    push(stream, gzipSync(EMPTY));
    if (lastStart !== taken) {
      throw malformed('it is cut short');
    }
  }

  async unzip(zip: IByteSource): Promise<IZip> {
    const [directory, ...comments] = await this._directory(zip);
    const members: IMember[] = [];
    for (let at = 0; at < directory.length;) {
      const entry = directory.subarray(at);
      if (entry.length < ENTRY.size || readUint32(entry) !== ENTRY.magic) {
        throw malformed('its list of members is not valid');
      }
      const [flags, method, nameLength, extra, comment] = [
        8, 10, 28, 30, 32
      ].map(field => readUint16(entry, field));
      const isReadable =
        !(flags & 1) && (method === STORED || method === DEFLATED);
      const packed = (): Chunks =>
        this._packed(zip, readUint32(entry, 42), readUint32(entry, 20));
      members.push({
        name: textOf(entry.subarray(ENTRY.size, ENTRY.size + nameLength)),
        chunks: !isReadable
          ? undefined
          : method === STORED
            ? packed
            : () => this._member(packed(), readUint32(entry, 24))
      });
      at += ENTRY.size + nameLength + extra + comment;
      comments.push(directory.subarray(at - comment, at));
    }
    return { members, comments: comments.filter(({ length }) => length > 0) };
  }

  /** The list of members, and the comment that follows it. */
  private async _directory(
    zip: IByteSource
  ): Promise<[Uint8Array, Uint8Array]> {
    const length = Math.min(
      zip.size,
      END_RECORD.size + END_RECORD.longestComment
    );
    const tail = await zip.read(zip.size - length, length);
    for (let at = length - END_RECORD.size; at >= 0; at--) {
      if (readUint32(tail, at) === END_RECORD.magic) {
        const [size, offset] = [
          readUint32(tail, at + 12),
          readUint32(tail, at + 16)
        ];
        if (size > LARGEST_WHOLE || offset === 0xffffffff) {
          throw pastLimit('is past the limit of 4 GiB');
        }
        if (offset + size <= zip.size) {
          return [
            await zip.read(offset, size),
            tail.subarray(at + END_RECORD.size)
          ];
        }
      }
    }
    throw malformed('it has no list of members');
  }

  private async *_packed(
    zip: IByteSource,
    offset: number,
    size: number
  ): Chunks {
    const header =
      offset + ENTRY.localSize <= zip.size
        ? await zip.read(offset, ENTRY.localSize)
        : undefined;
    const start = header
      ? offset + header.length + readUint16(header, 26) + readUint16(header, 28)
      : Infinity;
    if (start + size > zip.size) {
      throw malformed('a member lies outside the archive');
    }
    // Members may overlap, and so repeat the same bytes without end.
    this._spend(size);
    yield* chunksOf(zip, start, start + size);
  }

  private async *_member(packed: Chunks, size: number): Chunks {
    if ((yield* this._inflate(new Inflate(), packed)).given !== size) {
      throw malformed('a member is cut short');
    }
  }

  private async *_inflate(
    stream: Gunzip | Inflate,
    chunks: Chunks
  ): AsyncGenerator<Uint8Array, { taken: number; given: number }> {
    const parts: Uint8Array[] = [];
    stream.ondata = part => void parts.push(part);
    let [taken, given] = [0, 0];
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length; at += STEP) {
        const step = chunk.subarray(at, at + STEP);
        push(stream, step);
        const unpacked = concat(parts.splice(0));
        this._spend(unpacked.length);
        // By what was read so far, so that a large bomb ends as soon as a small one.
        checkGrowth((taken += step.length), (given += unpacked.length));
        yield unpacked;
      }
    }
    return { taken, given };
  }

  private _spend(size: number): void {
    checkGrowth(this._storedSize, (this._unpacked += size));
  }
}
