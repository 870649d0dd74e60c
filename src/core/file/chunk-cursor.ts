import { toBase64 } from '../bytes.js';
import type { ICryptoProvider, IHash } from '../crypto/provider.js';
import { malformed } from '../errors.js';
import { dotted } from '../format/schema.js';
import { WINDOW_SIZE } from '../io/scanner.js';
import type { IByteSource } from '../io/storage.js';
import { quote } from '../names.js';
import type { IChunk } from './chunk.js';

/** Moves through the bytes of a chunk's pages, and hashes them if the file records their digest. */
export class ChunkCursor {
  position: number;
  private readonly _end: number;
  private readonly _hash?: IHash;

  constructor(
    private readonly _source: IByteSource,
    private readonly _chunk: IChunk,
    crypto: ICryptoProvider
  ) {
    const { pages, digests } = _chunk;
    this.position = pages.offset;
    this._end = pages.offset + pages.length;
    // That a chunk is empty is said by the footer, which needs no digest.
    this._hash = digests && pages.length > 0 ? crypto.sha256() : undefined;
  }

  get remaining(): number {
    return this._end - this.position;
  }

  /** The next bytes, or as many of them as the chunk has. */
  peek(length: number): Promise<Uint8Array> {
    return this._source.read(this.position, Math.min(length, this.remaining));
  }

  async take(length: number): Promise<Uint8Array> {
    if (length > this.remaining) {
      throw malformed(
        `a page of the column ${quote(dotted(this._chunk.path))} runs past its chunk`
      );
    }
    const bytes = await this._source.read(this.position, length);
    this.position += length;
    this._hash?.update(bytes);
    return bytes;
  }

  /** Moves to the end of the chunk. */
  async failsDigest(): Promise<boolean> {
    if (!this._hash) {
      return false;
    }
    while (this.remaining > 0) {
      await this.take(Math.min(this.remaining, WINDOW_SIZE));
    }
    return toBase64(await this._hash.digest()) !== this._chunk.digests?.pages;
  }
}
