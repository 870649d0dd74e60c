/** The library under Node: OpenSSL, and by default the local disk. */
import { createRequire } from 'node:module';

import { WasmCodec, type WasmModule } from '../core/codec/wasm.js';
import type { IStorage } from '../core/io/storage.js';
import { nodeEnvironment } from '../node/environment.js';
import { portablePath } from '../node/storage.js';
import { sealOn, type ISeal } from './seal.js';

export * from './common.js';

/** A new instance each time, as one that has panicked cannot be reset. */
async function loadWasm(): Promise<WasmModule> {
  const require = createRequire(import.meta.url);
  const path = require.resolve('parquet-wasm/node');
  const wasm = require(path) as WasmModule;
  Reflect.deleteProperty(require.cache, path);
  return wasm;
}

/** An instance with its own settings, caches and, if given, storage. */
export function createSeal({ storage }: { storage?: IStorage } = {}): ISeal {
  const environment = nodeEnvironment();
  const codec = new WasmCodec(loadWasm);
  return storage
    ? sealOn({ ...environment, storage }, codec)
    : sealOn(environment, codec, portablePath);
}

export const {
  configure,
  write,
  read,
  readBatches,
  openView,
  encryptFile,
  decryptFile,
  inspect,
  verify,
  rotate,
  audit,
  registerKms,
  flushCaches
} = createSeal();
