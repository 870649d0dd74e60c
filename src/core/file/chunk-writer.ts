import { concat, toBase64, totalLength } from '../bytes.js';
import { remember } from '../collections.js';
import { ChunkCipher, type ModuleType } from '../crypto/modules.js';
import type { ICryptoProvider, IHash } from '../crypto/provider.js';
import {
  ColumnMetaData,
  OffsetIndex,
  PageHeader,
  PageType,
  type ColumnChunk,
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
import type { ChunkDigests } from './digests.js';
import { checksum, valuesHeaderOf, type IPage } from './page.js';

export interface IWriteTarget {
  output: Output;
  plan?: IEncryptionPlan;
  /** Present where plain chunks get digests. */
  hasher?: ICryptoProvider;
}

/** What a plaintext footer may show of an encrypted column. An allow-list: new fields may hold values. */
function redact(meta: ColumnMetaData): ColumnMetaData {
  const {
    type,
    encodings,
    path_in_schema,
    codec,
    num_values,
    total_uncompressed_size,
    total_compressed_size,
    data_page_offset,
    index_page_offset,
    dictionary_page_offset
  } = meta;
  return {
    type,
    encodings,
    path_in_schema,
    codec,
    num_values,
    total_uncompressed_size,
    total_compressed_size,
    data_page_offset,
    index_page_offset,
    dictionary_page_offset
  };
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
    const counts = new Map<string, PageEncodingStats>();
    await reader.pages(chunk, async page => {
      // A page that stays plain keeps its bytes.
      const [header, body] =
        chunk.cipher || this._cipher
          ? await this._reframe(page)
          : [[page.storedHeader], [page.body]];
      const range = this._add([...header, ...body], hash);
      this.meta.total_compressed_size += range.length;
      this.meta.total_uncompressed_size +=
        totalLength(header) + page.header.uncompressed_page_size;
      if (page.type === 'data page') {
        this._dataPages.push(range);
      } else {
        this.meta.dictionary_page_offset = range.offset;
        this.meta.data_page_offset = output.position;
      }
      const [page_type, { encoding }] = [
        page.header.type,
        valuesHeaderOf(page.header)
      ];
      remember(counts, `${page_type} ${encoding}`, () => ({
        page_type,
        encoding,
        count: 0
      })).count++;
      this.hasV2Pages ||=
        this._cipher !== undefined && page_type === PageType.dataV2;
      if (output.isFull) {
        await output.drain();
      }
    });
    // parquet-java finds an encrypted dictionary page by these counts.
    this.meta.encoding_stats = [...counts.values()];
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
    if (index?.page_locations.length === pages.length) {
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

  /** The chunk's entry in the footer, showing no more than the footer's mode allows. */
  async footerEntry(): Promise<ColumnChunk> {
    const { plan } = this._target;
    if (!plan || !this._key) {
      return { ...this._entry, meta_data: this.meta };
    }
    const usesFooterKey = this._key === plan.footer;
    const crypto_metadata = usesFooterKey
      ? { ENCRYPTION_WITH_FOOTER_KEY: {} }
      : {
          ENCRYPTION_WITH_COLUMN_KEY: {
            path_in_schema: this.meta.path_in_schema,
            key_metadata: this._key.metadata
          }
        };
    if (usesFooterKey && !plan.plaintextFooter) {
      return { ...this._entry, crypto_metadata, meta_data: this.meta };
    }
    return {
      ...this._entry,
      crypto_metadata,
      meta_data: plan.plaintextFooter ? redact(this.meta) : undefined,
      encrypted_column_metadata: concat(
        await this._seal('column metadata', encode(ColumnMetaData, this.meta))
      )
    };
  }

  /** The page's size and checksum cover its stored form, so both change with it. */
  private async _reframe(page: IPage): Promise<[Uint8Array[], Uint8Array[]]> {
    const ordinal = this._dataPages.length;
    const body = await this._seal(page.type, page.body, ordinal);
    const crc = page.header.crc === undefined ? undefined : checksum(body);
    const header = encode(PageHeader, {
      ...page.header,
      compressed_page_size: totalLength(body),
      crc
    });
    return [await this._seal(`${page.type} header`, header, ordinal), body];
  }

  private async _seal(
    type: ModuleType,
    plaintext: Uint8Array,
    page?: number
  ): Promise<Uint8Array[]> {
    return this._cipher
      ? this._cipher.seal(type, plaintext, page)
      : [plaintext];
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
    return this._cipher ? undefined : this._target.hasher?.sha256();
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
