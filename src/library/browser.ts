/** The library in a browser: WebCrypto, over a storage that the caller gives. */
import { WasmCodec } from '../core/codec/wasm.js';
import { webCrypto } from '../core/crypto/web.js';
import type { IStorage } from '../core/io/storage.js';
import { KeyCache } from '../core/keys/cache.js';
import { sealOn, type ISeal } from './seal.js';

export * from './common.js';

export interface IBrowserOptions {
  storage: IStorage;
  /** Where `parquet_wasm_bg.wasm` is served, if the bundler does not put it beside the code. */
  wasmUrl?: string | URL;
}

export function createSeal({ storage, wasmUrl }: IBrowserOptions): ISeal {
  const codec = new WasmCodec(async () => {
    const wasm = await import('parquet-wasm/esm');
    await wasm.default(
      wasmUrl === undefined ? undefined : { module_or_path: wasmUrl }
    );
    return wasm;
  });
  return sealOn(
    {
      storage,
      crypto: webCrypto,
      cache: new KeyCache(),
      readSecret: async () => null
    },
    codec
  );
}
