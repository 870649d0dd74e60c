/**
 * Frames on standard input and output: the two lengths (32 bits each,
 * little-endian), the message's JSON, then the data.
 */
import { writev, writevSync } from 'node:fs';
import { Socket, type SocketConstructorOpts } from 'node:net';
import { Readable } from 'node:stream';
import { promisify } from 'node:util';

import {
  readUint32,
  textOf,
  totalLength,
  uint32,
  utf8
} from '../core/bytes.js';
import { SMALL_TRANSFER, writeAll } from '../node/whole.js';
import type { IFrame, Message } from './protocol.js';

const STDIN = 0;
const STDOUT = 1;
const LENGTHS_SIZE = 8;

/** A library that so much as looked at the usual streams would take our pipes over. */
export function reservePipes(): void {
  Object.defineProperties(process, {
    stdin: { value: Readable.from([]) },
    stdout: { get: () => process.stderr }
  });
}

/**
 * Resolves when the input ends. Each frame is read straight into a buffer of its own:
 * `process.stdin` would deliver a row group in a thousand parts.
 */
export function receiveFrames(use: (frame: IFrame) => void): Promise<void> {
  const lengths = new Uint8Array(LENGTHS_SIZE);
  let target = lengths;
  let filled = 0;

  function advance(count: number): void {
    filled += count;
    if (filled < target.length) {
      return;
    }
    const [full, split] = [target, readUint32(lengths)];
    filled = 0;
    if (full === lengths) {
      const size = split + readUint32(lengths, 4);
      target = new Uint8Array(Buffer.allocUnsafeSlow(size).buffer);
    } else {
      target = lengths;
      use({
        message: JSON.parse(textOf(full.subarray(0, split))) as Message,
        data: [full.subarray(split)]
      });
    }
  }

  const input = new Socket({
    fd: STDIN,
    readable: true,
    writable: false,
    onread: { buffer: () => target.subarray(filled), callback: advance }
  } as SocketConstructorOpts);
  return new Promise(resolve =>
    input.on('error', () => undefined).on('close', resolve)
  );
}

const writeInBackground = promisify(writev);
let sending = Promise.resolve();

export function send({ message, data = [] }: IFrame): void {
  const json = utf8(JSON.stringify(message));
  const size = totalLength(data);
  const parts = [uint32(json.length), uint32(size), json, ...data];
  // If the host is gone, so is our input, and that ends the process.
  sending = sending
    .then(() =>
      writeAll(parts, async rest =>
        size <= SMALL_TRANSFER
          ? { bytesWritten: writevSync(STDOUT, rest) }
          : writeInBackground(STDOUT, rest)
      )
    )
    .catch(() => undefined);
}
