/** The browser engine: the entry point of the Web Worker. */
import initializeWasm, * as wasm from 'parquet-wasm/esm';

import { WasmCodec } from '../core/codec/wasm.js';
import { concat } from '../core/bytes.js';
import { refuseWhereAbsent, webCrypto } from '../core/crypto/web.js';
import { Engine } from './engine.js';
import { FILE_OPERATIONS } from './file-operations.js';
import { TAB_OPERATIONS } from './tab-operations.js';
import type { IFrame } from './protocol.js';
import { INSPECTOR_OPERATIONS } from './inspector-operations.js';

const operations = {
  ...FILE_OPERATIONS,
  ...INSPECTOR_OPERATIONS,
  ...TAB_OPERATIONS
};

export type WorkerOperations = typeof operations;

refuseWhereAbsent();

// Only the page knows where its bundler put the module, and passes that as the worker's name.
const codec = new WasmCodec(async () => {
  await initializeWasm({ module_or_path: self.name });
  return wasm;
});

const engine = new Engine(
  { crypto: webCrypto, operations, codec },
  ({ message, data }) => {
    // A part may be a view of a larger buffer that is still in use, so the page gets its own.
    const own = data && (data.length === 1 ? data[0].slice() : concat(data));
    self.postMessage(
      { message, data: own && [own] },
      { transfer: own ? [own.buffer] : [] }
    );
  }
);

self.onmessage = ({ data }: MessageEvent<IFrame>) => engine.receive(data);
