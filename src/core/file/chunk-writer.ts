import { toBase64, totalLength } from '../bytes.js';
import { remember } from '../collections.js';
import { ChunkCipher, type ModuleType } from '../crypto/modules.js';
import type { ICryptoProvider, IHash } from '../crypto/provider.js';
import {
  OffsetIndex,
  PageHeader,
  PageType,
  type ColumnChunk,
  type ColumnMetaData,
  type PageEncodingStats
} from '../format/structs.js';
import { decode, encode } from '../format/thrift.js';
import type { Output } from '../io/output.js';
import type { IRange } from '../io/scanner.js';
import type { IEncryptionPlan, IPlannedKey } from '../keys/plan.js';
import type { IChunk } from './chunk.js';
import {
  INDEX_MODULES,
  type ChunkPart,
  type IndexPart
} from './chunk-parts.js';
import type { ChunkReader } from './chunk-reader.js';
import { protectMetadata } from './column-metadata.js';
import type { ChunkDigests } from './digests.js';
import {
  checksum,
  HEADER_MODULES,
  valuesHeaderOf,
  type IPage
} from './page.js';

export interface IWriteTarget {
  output: Output;
  plan?: IEncryptionPlan;
  crypto: ICryptoProvider;
  /** Whether plain chunks get digests. */
  hasDigests: boolean;
  /** Whether encrypted chunks keep their page indexes. */
  sealsIndexes: boolean;
}

/** Writes one column chunk at its new place, sealed if the plan has a key for it. */
export class ChunkWriter {
  readonly meta: ColumnMetaData;
  /** `null` for an encrypted chunk. */
  readonly digests: ChunkDigests | null;
  hasV2Pages = false;
  private readonly _key?: IPlannedKey;
  private readonly _cipher?: ChunkCipher;
  private readonly _entry: ColumnChunk = { file_offset: 0 };
  private readonly _indexes: Partial<Record<IndexPart, Uint8Array>> = {};
  private readonly _pageCounts = new Map<number, PageEncodingStats>();
  private _dataPages: IRange[] = [];

  constructor(
    private readonly _target: IWriteTarget,
    source: ColumnMetaData,
    rowGroup: number,
    column: number
  ) {
    const { plan } = _target;
    this._key = plan?.columns[column];
    this._cipher =
      plan &&
      this._key &&
      new ChunkCipher(this._key.cipher, plan.identity, rowGroup, column);
    this.digests = this._cipher ? null : {};
    this.meta = {
      ...source,
      total_uncompressed_size: 0,
      total_compressed_size: 0,
      data_page_offset: _target.output.position,
      dictionary_page_offset: undefined,
      index_page_offset: undefined,
      bloom_filter_offset: undefined,
      bloom_filter_length: undefined
    };
  }

  async copyPages(reader: ChunkReader, chunk: IChunk): Promise<void> {
    const { output } = this._target;
    const hash = this._startHash();
    await reader.pages(chunk, async page => {
      // A page that stays plain keeps its bytes.
      const [header, body] =
        chunk.cipher || this._cipher
          ? await this._reframe(page)
          : [[page.storedHeader], [page.body]];
      this._count(
        page,
        this._add([...header, ...body], hash),
        totalLength(header)
      );
      if (output.isFull) {
        await output.drain();
      }
    });
    // parquet-java finds an encrypted dictionary page by these counts.
    this.meta.encoding_stats = [...this._pageCounts.values()];
    await this._finishHash('pages', hash);
  }

  async copyBloomFilter(reader: ChunkReader, chunk: IChunk): Promise<void> {
    const filter = await reader.bloomFilter(chunk);
    if (filter) {
      const parts = [
        ...(await this._seal('Bloom filter header', filter.header)),
        ...(await this._seal('Bloom filter bitset', filter.bitset))
      ];
      const { offset, length } = await this._addPart('bloomFilter', parts);
      this.meta.bloom_filter_offset = offset;
      this.meta.bloom_filter_length = length;
    }
  }

  /** Keep the page indexes, moved to the pages' new places, until `writeIndex`. */
  async takeIndexes(reader: ChunkReader, chunk: IChunk): Promise<void> {
    const [columnIndex, offsetIndex] = [
      await reader.index(chunk, 'columnIndex'),
      await reader.index(chunk, 'offsetIndex')
    ];
    const index = offsetIndex && decode(OffsetIndex, offsetIndex);
    const pages = this._dataPages;
    this._dataPages = [];
    // An index that does not fit its pages would mislead readers; without one they scan.
    const fits = index?.page_locations.length === pages.length;
    if (fits && (!this._cipher || this._target.sealsIndexes)) {
      index.page_locations = index.page_locations.map((location, page) => ({
        ...location,
        offset: pages[page].offset,
        compressed_page_size: pages[page].length
      }));
      this._indexes.offsetIndex = encode(OffsetIndex, index);
      this._indexes.columnIndex = columnIndex && new Uint8Array(columnIndex);
    }
  }

  async writeIndex(part: IndexPart): Promise<void> {
    const index = this._indexes[part];
    if (index) {
      const { offset, length } = await this._addPart(
        part,
        await this._seal(INDEX_MODULES[part], index)
      );
      Object.assign(
        this._entry,
        part === 'columnIndex'
          ? { column_index_offset: offset, column_index_length: length }
          : { offset_index_offset: offset, offset_index_length: length }
      );
    }
  }

  /** The chunk's entry in the footer. */
  async footerEntry(): Promise<ColumnChunk> {
    const { plan } = this._target;
    const metadata =
      plan && this._key && this._cipher
        ? await protectMetadata(this.meta, plan, this._key, this._cipher)
        : { meta_data: this.meta };
    return { ...this._entry, ...metadata };
  }

  private _count(
    { type, header }: IPage,
    range: IRange,
    headerLength: number
  ): void {
    const { meta } = this;
    meta.total_compressed_size += range.length;
    meta.total_uncompressed_size +=
      headerLength + header.uncompressed_page_size;
    if (type === 'data page') {
      this._dataPages.push(range);
    } else {
      meta.dictionary_page_offset = range.offset;
      meta.data_page_offset = range.offset + range.length;
    }
    const { encoding } = valuesHeaderOf(header);
    // A page's type is below 4.
    remember(this._pageCounts, 4 * encoding + header.type, () => ({
      page_type: header.type,
      encoding,
      count: 0
    })).count++;
    this.hasV2Pages ||=
      this._cipher !== undefined && header.type === PageType.dataV2;
  }

  /** The page's size and checksum cover its stored form, so both change with it. */
  private async _reframe(page: IPage): Promise<[Uint8Array[], Uint8Array[]]> {
    const { type, ordinal } = page;
    const body = await this._seal(type, page.body, ordinal);
    const crc =
      page.header.crc === undefined
        ? undefined
        : checksum(this._target.crypto, body);
    const header = encode(PageHeader, {
      ...page.header,
      compressed_page_size: totalLength(body),
      crc
    });
    return [await this._seal(HEADER_MODULES[type], header, ordinal), body];
  }

  private _seal(
    type: ModuleType,
    plaintext: Uint8Array,
    page?: number
  ): Promise<Uint8Array[]> | Uint8Array[] {
    return this._cipher?.seal(type, plaintext, page) ?? [plaintext];
  }

  private _add(parts: Uint8Array[], hash: IHash | undefined): IRange {
    const { output } = this._target;
    const offset = output.position;
    output.add(parts);
    parts.forEach(part => hash?.update(part));
    return { offset, length: output.position - offset };
  }

  private async _addPart(
    part: ChunkPart,
    parts: Uint8Array[]
  ): Promise<IRange> {
    const hash = this._startHash();
    const range = this._add(parts, hash);
    await this._finishHash(part, hash);
    if (this._target.output.isFull) {
      await this._target.output.drain();
    }
    return range;
  }

  private _startHash(): IHash | undefined {
    const { crypto, hasDigests } = this._target;
    return hasDigests && !this._cipher ? crypto.sha256() : undefined;
  }

  private async _finishHash(
    part: ChunkPart,
    hash: IHash | undefined
  ): Promise<void> {
    if (hash && this.digests) {
      this.digests[part] = toBase64(await hash.digest());
    }
  }
}
