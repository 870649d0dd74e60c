/** Walks the pages of a chunk, checking each and decrypting it where it is encrypted. */
import { concat, readUint32, toBase64 } from '../bytes.js';
import { LENGTH_PREFIX, type ChunkCipher } from '../crypto/modules.js';
import type { IHash } from '../crypto/provider.js';
import { FormatError, malformed } from '../errors.js';
import { EndOfInput } from '../format/compact.js';
import { dotted } from '../format/schema.js';
import { PageHeader, PageType, UNCOMPRESSED } from '../format/structs.js';
import { decode, decodePrefix } from '../format/thrift.js';
import { WINDOW_SIZE } from '../io/scanner.js';
import type { IByteSource } from '../io/storage.js';
import { checkCancelled, type IJob } from '../job.js';
import { checkLimit } from '../limits.js';
import { quote } from '../names.js';
import { DamageError, type IChunk } from './chunk.js';
import {
  checksum,
  clearLevelsLength,
  pageName,
  valuesHeaderOf,
  type IPage
} from './page.js';

const USUAL_HEADER_SIZE = 256;

function rethrow(damage: DamageError): never {
  throw damage;
}

export class PageReader {
  private readonly _end: number;
  private readonly _hash?: IHash;
  private _position: number;
  private _dataPages = 0;
  private _values = 0;

  /** @param _onDamage - Told of a bad page whose successors can still be found. By default it throws. */
  constructor(
    private readonly _job: IJob,
    private readonly _source: IByteSource,
    private readonly _chunk: IChunk,
    private readonly _onDamage: (damage: DamageError) => void = rethrow
  ) {
    this._position = _chunk.pages.offset;
    this._end = this._position + _chunk.pages.length;
    // That a chunk is empty is said by the footer, which needs no digest.
    this._hash =
      _chunk.digests && _chunk.pages.length > 0
        ? _job.crypto.sha256()
        : undefined;
  }

  /** A plain chunk is checked only after its last page: use none of them before this returns. */
  async forEach(use: (page: IPage) => void | Promise<void>): Promise<void> {
    const { cipher, meta, path } = this._chunk;
    try {
      while (this._position < this._end) {
        checkCancelled(this._job);
        const page = await (cipher
          ? this._nextEncrypted(cipher)
          : this._nextPlain());
        if (page) {
          await use(page);
        }
      }
      if (this._values !== meta.num_values) {
        throw malformed(
          `the pages of the column ${quote(dotted(path))} do not hold the values that the footer counts`
        );
      }
    } catch (error) {
      throw error instanceof FormatError && (await this._failsDigest())
        ? this._digestDamage()
        : error;
    }
    if (await this._failsDigest()) {
      throw this._digestDamage();
    }
  }

  private async _failsDigest(): Promise<boolean> {
    if (!this._hash) {
      return false;
    }
    while (this._position < this._end) {
      await this._take(Math.min(this._end - this._position, WINDOW_SIZE));
    }
    return toBase64(await this._hash.digest()) !== this._chunk.digests?.pages;
  }

  private _digestDamage(): DamageError {
    return new DamageError(
      this._chunk,
      'plain data',
      'SHA-256',
      this._chunk.pages
    );
  }

  private async _nextPlain(): Promise<IPage | undefined> {
    const offset = this._position;
    const { value: header, length } = await this._peekHeader();
    const storedHeader = await this._take(length);
    const { type, name } = this._count(header);
    const body = await this._take(header.compressed_page_size);
    const range = { offset, length: this._position - offset };
    if (header.crc !== undefined && header.crc !== checksum([body])) {
      this._onDamage(new DamageError(this._chunk, name, 'CRC', range));
      return undefined;
    }
    return {
      ...range,
      type,
      name,
      header,
      storedHeader,
      body,
      hasClearLevels: false
    };
  }

  /** A plain header has no length, and its statistics can make it long. */
  private async _peekHeader(): Promise<{ value: PageHeader; length: number }> {
    const remaining = this._end - this._position;
    for (let size = USUAL_HEADER_SIZE; ; size *= 16) {
      checkLimit('page header size', size);
      try {
        return decodePrefix(
          PageHeader,
          await this._source.read(this._position, Math.min(size, remaining))
        );
      } catch (error) {
        if (!(error instanceof EndOfInput) || size >= remaining) {
          throw error;
        }
      }
    }
  }

  private async _nextEncrypted(
    cipher: ChunkCipher
  ): Promise<IPage | undefined> {
    const offset = this._position;
    const ordinal = this._dataPages;
    const expected =
      offset === this._chunk.pages.offset && this._hasDictionary()
        ? 'dictionary page'
        : 'data page';
    const headerName = `header of ${pageName(expected, ordinal)}`;
    const storedHeader = await this._take(
      await this._peekModuleLength(headerName, 'page header size')
    );
    const plainHeader = await cipher.open(
      `${expected} header`,
      storedHeader,
      ordinal
    );
    if (!plainHeader) {
      throw new DamageError(this._chunk, headerName, 'AES-GCM', {
        offset,
        length: storedHeader.length
      });
    }
    const header = decode(PageHeader, plainHeader);
    const { type, name } = this._count(header);
    // DuckDB's page sizes leave out the module's framing.
    const stored = await this._take(
      cipher.file.aad
        ? header.compressed_page_size
        : await this._peekModuleLength(name, 'module size')
    );
    const range = { offset, length: this._position - offset };

    const levels = stored.subarray(0, clearLevelsLength(header, stored));
    const module = stored.subarray(levels.length);
    const values = await cipher.open(type, module, ordinal);
    const body =
      values && (levels.length > 0 ? concat([levels, values]) : values);
    const failedCheck = body
      ? await this._checkUnauthenticated(cipher, {
          header,
          stored,
          body,
          module,
          type,
          ordinal
        })
      : 'AES-GCM';
    if (!body || failedCheck) {
      this._onDamage(
        new DamageError(this._chunk, name, failedCheck ?? 'AES-GCM', range)
      );
      return undefined;
    }
    return {
      ...range,
      type,
      name,
      header,
      storedHeader,
      body,
      hasClearLevels: levels.length > 0
    };
  }

  /** What can still be checked where GCM does not cover the whole page. */
  private async _checkUnauthenticated(
    cipher: ChunkCipher,
    page: Pick<IPage, 'header' | 'body' | 'type'> & {
      stored: Uint8Array;
      module: Uint8Array;
      ordinal: number;
    }
  ): Promise<'length' | 'CRC' | 'AES-GCM' | undefined> {
    const { header, stored, body, module, type, ordinal } = page;
    if (
      cipher.file.algorithm === 'AES_GCM_V1' &&
      module.length === stored.length
    ) {
      return undefined;
    }
    if (
      this._chunk.meta.codec === UNCOMPRESSED &&
      body.length !== header.uncompressed_page_size
    ) {
      return 'length';
    }
    if (header.crc !== undefined && header.crc !== checksum([stored])) {
      return 'CRC';
    }
    // Under an encrypted footer, one changed byte relabels a GCM file as CTR.
    return ordinal === 0 && (await cipher.isRelabelled(type, module, ordinal))
      ? 'AES-GCM'
      : undefined;
  }

  /** C++ tells by the offset, Java by the page counts. */
  private _hasDictionary(): boolean {
    const { dictionary_page_offset, encoding_stats = [] } = this._chunk.meta;
    return (
      dictionary_page_offset === this._chunk.pages.offset ||
      encoding_stats.some(
        ({ page_type, count }) => page_type === PageType.dictionary && count > 0
      )
    );
  }

  private async _peekModuleLength(
    part: string,
    limit: 'page header size' | 'module size'
  ): Promise<number> {
    const remaining = this._end - this._position;
    const length =
      LENGTH_PREFIX +
      readUint32(
        await this._source.read(
          this._position,
          Math.min(LENGTH_PREFIX, remaining)
        )
      );
    if (length > remaining) {
      throw new DamageError(this._chunk, part, 'length', {
        offset: this._position,
        length: LENGTH_PREFIX
      });
    }
    checkLimit(limit, length);
    return length;
  }

  private _count(header: PageHeader): Pick<IPage, 'type' | 'name'> {
    const { num_values } = valuesHeaderOf(header);
    checkLimit('module size', header.compressed_page_size);
    checkLimit('decompressed page size', header.uncompressed_page_size);
    const type =
      header.type === PageType.dictionary ? 'dictionary page' : 'data page';
    const name = pageName(type, this._dataPages);
    if (type === 'data page') {
      this._dataPages++;
      this._values += num_values;
    }
    return { type, name };
  }

  private async _take(length: number): Promise<Uint8Array> {
    if (length > this._end - this._position) {
      throw malformed(
        `a page of the column ${quote(dotted(this._chunk.path))} runs past its chunk`
      );
    }
    const bytes = await this._source.read(this._position, length);
    this._position += length;
    this._hash?.update(bytes);
    return bytes;
  }
}
