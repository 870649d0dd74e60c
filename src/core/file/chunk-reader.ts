import { readUint32, toBase64 } from '../bytes.js';
import { sum } from '../collections.js';
import { LENGTH_PREFIX, type ModuleType } from '../crypto/modules.js';
import { FormatError, malformed } from '../errors.js';
import { BloomFilterHeader } from '../format/structs.js';
import { decodePrefix } from '../format/thrift.js';
import { Scanner, type IRange } from '../io/scanner.js';
import { checkLimit } from '../limits.js';
import { DamageError, type IChunk } from './chunk.js';
import {
  INDEX_MODULES,
  partRange,
  type ChunkPart,
  type IndexPart
} from './chunk-parts.js';
import type { IPage } from './page.js';
import { PageReader } from './page-reader.js';
import type { ParquetFile } from './parquet-file.js';

const LONGEST_BLOOM_HEADER = 256;
const PROGRESS_STEPS = 1000;

export interface IBloomFilter extends IRange {
  header: Uint8Array;
  bitset: Uint8Array;
}

/** Reads the parts of some chunks of a file, checked and decrypted, in few large reads. */
export class ChunkReader {
  private readonly _scanners: Record<ChunkPart, Scanner>;
  private readonly _totalBytes: number;
  private _bytesDone = 0;

  /** @param isWanted - Which parts may be read ahead. */
  constructor(
    private readonly _file: ParquetFile,
    chunks: readonly IChunk[],
    isWanted: (chunk: IChunk, part: ChunkPart) => boolean = () => true
  ) {
    this._totalBytes = sum(chunks.map(chunk => chunk.pages.length));
    if (this._totalBytes > _file.source.size) {
      throw malformed('its column chunks overlap');
    }
    const scanner = (part: ChunkPart): Scanner => {
      const ranges = chunks
        .filter(chunk => isWanted(chunk, part))
        .flatMap(chunk => partRange(chunk, part) ?? []);
      ranges.forEach(range => _file.checkRange(range));
      return new Scanner(_file.source, ranges);
    };
    this._scanners = {
      pages: scanner('pages'),
      columnIndex: scanner('columnIndex'),
      offsetIndex: scanner('offsetIndex'),
      bloomFilter: scanner('bloomFilter')
    };
  }

  /** See `PageReader`. */
  pages(
    chunk: IChunk,
    use: (page: IPage) => void | Promise<void>,
    onDamage?: (damage: DamageError) => void
  ): Promise<void> {
    const { job } = this._file;
    return new PageReader(job, this._scanners.pages, chunk, onDamage).forEach(
      page => {
        this._advance(page.length);
        return use(page);
      }
    );
  }

  async index(chunk: IChunk, part: IndexPart): Promise<Uint8Array | undefined> {
    const range = partRange(chunk, part);
    if (!range) {
      return undefined;
    }
    const stored = await this._read(part, range);
    await this._checkDigest(chunk, part, INDEX_MODULES[part], range, [stored]);
    return this._open(chunk, INDEX_MODULES[part], range.offset, stored);
  }

  async bloomFilter(chunk: IChunk): Promise<IBloomFilter | undefined> {
    const offset = chunk.meta.bloom_filter_offset;
    if (!offset) {
      return undefined;
    }
    const [header, bitset] = await (chunk.cipher
      ? this._twoModules(chunk, offset)
      : this._plainBloomFilter(chunk, offset));
    const range = { offset, length: header.length + bitset.length };
    await this._checkDigest(chunk, 'bloomFilter', 'Bloom filter', range, [
      header,
      bitset
    ]);
    return {
      ...range,
      header: await this._open(chunk, 'Bloom filter header', offset, header),
      bitset: await this._open(
        chunk,
        'Bloom filter bitset',
        offset + header.length,
        bitset
      )
    };
  }

  private _advance(length: number): void {
    const step = (bytes: number): number =>
      Math.floor((PROGRESS_STEPS * bytes) / this._totalBytes);
    if (step(this._bytesDone + length) > step(this._bytesDone)) {
      this._file.job.onProgress?.(
        (this._bytesDone + length) / this._totalBytes
      );
    }
    this._bytesDone += length;
  }

  private async _twoModules(
    chunk: IChunk,
    offset: number
  ): Promise<Uint8Array[]> {
    const modules: Uint8Array[] = [];
    for (let at = offset; modules.length < 2; at += modules[0].length) {
      const prefix = { offset: at, length: LENGTH_PREFIX };
      const length =
        LENGTH_PREFIX + readUint32(await this._read('bloomFilter', prefix));
      if (at + length > this._file.tail.offset) {
        throw new DamageError(chunk, 'Bloom filter', 'length', prefix);
      }
      modules.push(await this._read('bloomFilter', { offset: at, length }));
    }
    return modules;
  }

  /** Older files do not record its length; then only its header tells. */
  private async _plainBloomFilter(
    chunk: IChunk,
    offset: number
  ): Promise<Uint8Array[]> {
    const available =
      chunk.meta.bloom_filter_length ?? this._file.tail.offset - offset;
    try {
      const start = await this._read('bloomFilter', {
        offset,
        length: Math.min(available, LONGEST_BLOOM_HEADER)
      });
      const { value, length } = decodePrefix(BloomFilterHeader, start);
      return [
        start.subarray(0, length),
        await this._read('bloomFilter', {
          offset: offset + length,
          length: value.numBytes
        })
      ];
    } catch (error) {
      throw chunk.digests && error instanceof FormatError
        ? new DamageError(
            chunk,
            'Bloom filter',
            'length',
            partRange(chunk, 'bloomFilter')
          )
        : error;
    }
  }

  private _read(part: ChunkPart, range: IRange): Promise<Uint8Array> {
    this._file.checkRange(range);
    checkLimit('module size', range.length);
    return this._scanners[part].read(range.offset, range.length);
  }

  private async _open(
    chunk: IChunk,
    type: ModuleType,
    offset: number,
    stored: Uint8Array
  ): Promise<Uint8Array> {
    const plaintext = chunk.cipher
      ? await chunk.cipher.open(type, stored)
      : stored;
    if (!plaintext) {
      throw new DamageError(chunk, type, 'AES-GCM', {
        offset,
        length: stored.length
      });
    }
    return plaintext;
  }

  private async _checkDigest(
    chunk: IChunk,
    part: ChunkPart,
    name: string,
    range: IRange,
    stored: Uint8Array[]
  ): Promise<void> {
    if (chunk.digests) {
      const hash = this._file.job.crypto.sha256();
      stored.forEach(bytes => hash.update(bytes));
      if (toBase64(await hash.digest()) !== chunk.digests[part]) {
        throw new DamageError(chunk, name, 'SHA-256', range);
      }
    }
  }
}
