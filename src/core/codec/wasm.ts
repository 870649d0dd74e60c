import type * as ParquetWasm from 'parquet-wasm/esm';

import { ConfigError, FormatError, messageOf } from '../errors.js';
import { printable, quoteTyped, suggest } from '../names.js';

export type WasmModule = Pick<
  typeof ParquetWasm,
  | 'Compression'
  | 'Table'
  | 'WriterPropertiesBuilder'
  | 'readParquet'
  | 'writeParquet'
  | 'wasmMemory'
>;

// Parquet's plain LZ4 is deprecated, and readers disagree on its framing.
const COMPRESSIONS = {
  snappy: 'SNAPPY',
  zstd: 'ZSTD',
  gzip: 'GZIP',
  brotli: 'BROTLI',
  lz4: 'LZ4_RAW',
  none: 'UNCOMPRESSED'
} as const;

export type Compression = keyof typeof COMPRESSIONS;

/** Its memory never shrinks; past this, an instance is not worth keeping. */
const MOST_MEMORY = 512 * 2 ** 20;
const BATCH_ROWS = 2 ** 16;

export interface IEncodeOptions {
  compression: Compression;
  /** The schema's metadata, which parquet-wasm would otherwise store only inside `ARROW:schema`. */
  metadata: Record<string, string>;
}

/** Arrow IPC to plain Parquet and back, through parquet-wasm. */
export class WasmCodec {
  /** Whether an instance has panicked or grown large, so that its host should be replaced. */
  isSpent = false;
  private _module?: Promise<WasmModule>;

  /** @param _load - Called on first use, and again after a panic. */
  constructor(private readonly _load: () => Promise<WasmModule>) {}

  /** One row group, with V1 pages, which every reader takes when encrypted. */
  encode(
    ipc: Uint8Array,
    { compression, metadata }: IEncodeOptions
  ): Promise<Uint8Array> {
    if (!Object.hasOwn(COMPRESSIONS, compression)) {
      throw new ConfigError(
        `There is no compression ${quoteTyped(compression)}. ${suggest(compression, Object.keys(COMPRESSIONS))}`
      );
    }
    return this._run('encode the table', wasm => {
      const properties = new wasm.WriterPropertiesBuilder()
        .setCompression(wasm.Compression[COMPRESSIONS[compression]])
        .setMaxRowGroupSize(2 ** 31 - 1)
        .setKeyValueMetadata(new Map(Object.entries(metadata)))
        .build();
      return wasm.writeParquet(wasm.Table.fromIPCStream(ipc), properties);
    });
  }

  /** The synchronous reader, as the asynchronous one hangs on a damaged page. */
  decode(parquet: Uint8Array): Promise<Uint8Array> {
    return this._run('decode the pages', wasm =>
      wasm.readParquet(parquet, { batchSize: BATCH_ROWS }).intoIPCStream()
    );
  }

  private async _run(
    what: string,
    work: (wasm: WasmModule) => Uint8Array
  ): Promise<Uint8Array> {
    const wasm = await (this._module ??= this._load()).catch(
      (error: unknown) => {
        this._module = undefined;
        throw error;
      }
    );
    let hasPanicked = false;
    try {
      return work(wasm);
    } catch (error) {
      hasPanicked = error instanceof WebAssembly.RuntimeError;
      const cause = hasPanicked
        ? 'it panicked'
        : printable(messageOf(error).slice(0, 200));
      throw new FormatError(
        'unsupported',
        `parquet-wasm could not ${what}: ${cause}. The data is damaged, or of a type that it does not support.`
      );
    } finally {
      if (hasPanicked || wasm.wasmMemory().buffer.byteLength > MOST_MEMORY) {
        this.isSpent = true;
        this._module = undefined;
      }
    }
  }
}
