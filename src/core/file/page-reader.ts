/** Walks the pages of a chunk, checking each and decrypting it where it is encrypted. */
import { concat, readUint32 } from '../bytes.js';
import { LENGTH_PREFIX, type ChunkCipher } from '../crypto/modules.js';
import { FormatError, malformed } from '../errors.js';
import { EndOfInput } from '../format/compact.js';
import { dotted } from '../format/schema.js';
import { PageHeader, PageType, UNCOMPRESSED } from '../format/structs.js';
import { decode, decodePrefix } from '../format/thrift.js';
import type { IByteSource } from '../io/storage.js';
import { checkCancelled, type IJob } from '../job.js';
import { checkLimit } from '../limits.js';
import { quote } from '../names.js';
import { DamageError, type Check, type IChunk } from './chunk.js';
import { ChunkCursor } from './chunk-cursor.js';
import {
  checksum,
  clearLevelsLength,
  HEADER_MODULES,
  pageName,
  valuesHeaderOf,
  type IPage
} from './page.js';

const USUAL_HEADER_SIZE = 256;

function rethrow(damage: DamageError): never {
  throw damage;
}

export class PageReader {
  private readonly _cursor: ChunkCursor;
  private _dataPages = 0;
  private _values = 0;

  /** @param _onDamage - Told of a bad page whose successors can still be found. By default it throws. */
  constructor(
    private readonly _job: IJob,
    source: IByteSource,
    private readonly _chunk: IChunk,
    private readonly _onDamage: (damage: DamageError) => void = rethrow
  ) {
    this._cursor = new ChunkCursor(source, _chunk, _job.crypto);
  }

  /** A plain chunk is checked only after its last page: use none of them before this returns. */
  async forEach(use: (page: IPage) => void | Promise<void>): Promise<void> {
    const { cipher, meta, path } = this._chunk;
    try {
      while (this._cursor.remaining > 0) {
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
      if (error instanceof FormatError) {
        await this._checkDigest();
      }
      throw error;
    }
    await this._checkDigest();
  }

  private async _checkDigest(): Promise<void> {
    if (await this._cursor.failsDigest()) {
      throw new DamageError(
        this._chunk,
        'plain data',
        'SHA-256',
        this._chunk.pages
      );
    }
  }

  private async _nextPlain(): Promise<IPage | undefined> {
    const offset = this._cursor.position;
    const ordinal = this._dataPages;
    const { value: header, length: headerLength } = await this._peekHeader();
    const type = this._count(header);
    const stored = await this._cursor.take(
      headerLength + header.compressed_page_size
    );
    const page = {
      offset,
      length: stored.length,
      type,
      ordinal,
      header,
      storedHeader: stored.subarray(0, headerLength),
      body: stored.subarray(headerLength),
      hasClearLevels: false
    };
    return this._failsCrc(header, page.body) ? this._refuse(page, 'CRC') : page;
  }

  /** A plain header has no length, and its statistics can make it long. */
  private async _peekHeader(): Promise<{ value: PageHeader; length: number }> {
    for (let size = USUAL_HEADER_SIZE; ; size *= 16) {
      checkLimit('page header size', size);
      try {
        return decodePrefix(PageHeader, await this._cursor.peek(size));
      } catch (error) {
        if (!(error instanceof EndOfInput) || size >= this._cursor.remaining) {
          throw error;
        }
      }
    }
  }

  private async _nextEncrypted(
    cipher: ChunkCipher
  ): Promise<IPage | undefined> {
    const offset = this._cursor.position;
    const ordinal = this._dataPages;
    const expected =
      offset === this._chunk.pages.offset && this._hasDictionary()
        ? 'dictionary page'
        : 'data page';
    const headerName = `header of ${pageName(expected, ordinal)}`;
    const storedHeader = await this._cursor.take(
      await this._peekModuleLength(headerName, 'page header size')
    );
    const plainHeader = await cipher.open(
      HEADER_MODULES[expected],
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
    const type = this._count(header);
    // DuckDB's page sizes leave out the module's framing.
    const stored = await this._cursor.take(
      cipher.file.aad
        ? header.compressed_page_size
        : await this._peekModuleLength(pageName(type, ordinal), 'module size')
    );
    const length = this._cursor.position - offset;

    const levels = clearLevelsLength(header, stored);
    const hasClearLevels = levels > 0;
    const module = hasClearLevels ? stored.subarray(levels) : stored;
    const values = await cipher.open(type, module, ordinal);
    if (!values) {
      return this._refuse({ offset, length, type, ordinal }, 'AES-GCM');
    }
    const body = hasClearLevels
      ? concat([stored.subarray(0, levels), values])
      : values;
    const page = {
      offset,
      length,
      type,
      ordinal,
      header,
      storedHeader,
      body,
      hasClearLevels
    };
    const failedCheck =
      (hasClearLevels || cipher.file.algorithm !== 'AES_GCM_V1') &&
      (await this._checkUnauthenticated(cipher, page, stored, module));
    return failedCheck ? this._refuse(page, failedCheck) : page;
  }

  /** What can still be checked where GCM does not cover the whole page. */
  private async _checkUnauthenticated(
    cipher: ChunkCipher,
    { header, body, type, ordinal }: IPage,
    stored: Uint8Array,
    module: Uint8Array
  ): Promise<Check | undefined> {
    if (
      this._chunk.meta.codec === UNCOMPRESSED &&
      body.length !== header.uncompressed_page_size
    ) {
      return 'length';
    }
    if (this._failsCrc(header, stored)) {
      return 'CRC';
    }
    // Under an encrypted footer, one changed byte relabels a GCM file as CTR.
    return ordinal === 0 && (await cipher.isRelabelled(type, module, ordinal))
      ? 'AES-GCM'
      : undefined;
  }

  private _failsCrc({ crc }: PageHeader, stored: Uint8Array): boolean {
    return crc !== undefined && crc !== checksum(this._job.crypto, [stored]);
  }

  private _refuse(
    {
      offset,
      length,
      type,
      ordinal
    }: Pick<IPage, 'offset' | 'length' | 'type' | 'ordinal'>,
    check: Check
  ): undefined {
    this._onDamage(
      new DamageError(this._chunk, pageName(type, ordinal), check, {
        offset,
        length
      })
    );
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
    const length =
      LENGTH_PREFIX + readUint32(await this._cursor.peek(LENGTH_PREFIX));
    if (length > this._cursor.remaining) {
      throw new DamageError(this._chunk, part, 'length', {
        offset: this._cursor.position,
        length: LENGTH_PREFIX
      });
    }
    checkLimit(limit, length);
    return length;
  }

  private _count(header: PageHeader): IPage['type'] {
    const { num_values } = valuesHeaderOf(header);
    checkLimit('module size', header.compressed_page_size);
    checkLimit('decompressed page size', header.uncompressed_page_size);
    if (header.type === PageType.dictionary) {
      return 'dictionary page';
    }
    this._dataPages++;
    this._values += num_values;
    return 'data page';
  }
}
