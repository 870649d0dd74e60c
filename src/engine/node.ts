/**
 * The kernel engine: the entry point of the Node process that Python starts.
 * On its standard input and output, a frame is the two lengths (32 bits each,
 * little-endian), the message's JSON, then the data.
 */
import { read, writev } from 'node:fs';
import { promisify } from 'node:util';

import {
  readUint32,
  textOf,
  totalLength,
  uint32,
  utf8
} from '../core/bytes.js';
import { nodeCrypto } from '../node/crypto.js';
import { readExactly, writeAll } from '../node/whole.js';
import { NodeStorage } from '../node/storage.js';
import { endBy, temporaries } from '../node/temporaries.js';
import { Engine } from './engine.js';
import { FILE_OPERATIONS, type IPathRequest } from './file-operations.js';
import { HELPER_OPERATIONS } from './helper-operations.js';
import type { IFrame, Message } from './protocol.js';
import { INSPECTOR_OPERATIONS } from './inspector-operations.js';

const STDIN = 0;
const STDOUT = 1;

const readSome = promisify(read);
const writeSome = promisify(writev);

/** Not through `process.stdin`, which would deliver a row group in a thousand parts. */
function readInput(length: number): Promise<Uint8Array | undefined> {
  return readExactly(length, into =>
    readSome(STDIN, into, 0, into.length, null)
  ).catch(() => undefined);
}

async function readFrame(): Promise<IFrame | undefined> {
  const lengths = await readInput(8);
  const body =
    lengths && (await readInput(readUint32(lengths) + readUint32(lengths, 4)));
  if (!lengths || !body) {
    return undefined;
  }
  const split = readUint32(lengths);
  return {
    message: JSON.parse(textOf(body.subarray(0, split))) as Message,
    data: [body.subarray(split)]
  };
}

let sending = Promise.resolve();

function send({ message, data = [] }: IFrame): void {
  const json = utf8(JSON.stringify(message));
  const parts = [uint32(json.length), uint32(totalLength(data)), json, ...data];
  // If the host is gone, so is our input, and that ends the process.
  sending = sending
    .then(() => writeAll(parts, rest => writeSome(STDOUT, rest)))
    .catch(() => undefined);
}

const engine = new Engine(
  {
    crypto: nodeCrypto,
    operations: {
      ...FILE_OPERATIONS,
      ...INSPECTOR_OPERATIONS,
      ...HELPER_OPERATIONS,
      // This process outlives a Python that is killed, and so can clean up after it.
      watchTemporary: async (_, { path }: IPathRequest) =>
        void temporaries.add(path),
      forgetTemporary: async (_, { path }: IPathRequest) =>
        temporaries.delete(path)
    },
    localStorage: onTemporary => new NodeStorage(onTemporary)
  },
  send
);

for (const signal of ['SIGTERM', 'SIGHUP'] as const) {
  process.on(signal, () => endBy(signal));
}

for (let frame; (frame = await readFrame());) {
  engine.receive(frame);
}
await engine.shutDown();
process.exit();
