/** Text of any size and usual encoding, searched in overlapping windows. */
import { concat, EMPTY, utf8 } from '../bytes.js';
import { startsWith, type Chunks } from './content.js';
import type { Place } from './tally.js';

/** A value that lies across two windows is found if it is shorter than half of this. */
const OVERLAP = 2 ** 15;
const SMALLEST_WINDOW = 32 * OVERLAP;
const NEWLINE = 0x0a;

/** `bytes` is UTF-8, Windows-1252 or any mixture of them, which the search reads as it is. */
export type Encoding =
  'bytes' | 'utf-16le' | 'utf-16be' | 'utf-32le' | 'utf-32be';

/** `undefined` for what is no text. */
export function encodingOf(head: Uint8Array): Encoding | undefined {
  const marks = [
    ['utf-32le', '\xff\xfe\0\0'],
    ['utf-32be', '\0\0\xfe\xff'],
    ['utf-16le', '\xff\xfe'],
    ['utf-16be', '\xfe\xff']
  ] as const;
  const marked = marks.find(([, mark]) => startsWith(head, mark));
  if (marked) {
    return marked[0];
  }
  const [zeros, letters] = [
    [0, 0],
    [0, 0]
  ];
  let controls = 0;
  for (let at = 0; at < head.length; at++) {
    const byte = head[at];
    zeros[at & 1] += Number(byte === 0);
    letters[at & 1] += Number(byte >= 9 && byte < 0x7f);
    controls += Number(byte < 7 || (byte > 13 && byte < 26));
  }
  if (zeros[0] + zeros[1] === 0) {
    return controls <= head.length / 50 && !startsWith(head, '%PDF-')
      ? 'bytes'
      : undefined;
  }
  // Without a mark, UTF-16 and UTF-32 show in the zeros of their ASCII characters.
  const isUtf32 = (letter: number): boolean =>
    head.length >= 16 &&
    head
      .subarray(0, 64)
      .every((byte, at) => (at % 4 === letter ? byte >= 9 : byte === 0));
  if (isUtf32(0) || isUtf32(3)) {
    return isUtf32(0) ? 'utf-32le' : 'utf-32be';
  }
  const isHalf = (zero: number): boolean =>
    Math.min(zeros[zero], letters[1 - zero]) > 0.35 * head.length;
  return isHalf(1) ? 'utf-16le' : isHalf(0) ? 'utf-16be' : undefined;
}

function fromUtf32(bytes: Uint8Array, isLittle: boolean): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  return Array.from({ length: bytes.length >> 2 }, (_, at) =>
    String.fromCodePoint(Math.min(0x10ffff, view.getUint32(4 * at, isLittle)))
  ).join('');
}

export async function* asBytes(
  chunks: Chunks | Uint8Array[],
  encoding: Encoding
): Chunks {
  const decoder = encoding.startsWith('utf-16') && new TextDecoder(encoding);
  let spare = EMPTY;
  for await (const chunk of chunks) {
    if (encoding === 'bytes') {
      yield chunk;
    } else if (decoder) {
      yield utf8(decoder.decode(chunk, { stream: true }));
    } else {
      const bytes = concat([spare, chunk]);
      spare = bytes.subarray(bytes.length & ~3);
      yield utf8(fromUtf32(bytes, encoding === 'utf-32le'));
    }
  }
}

/** The last place before `end` at which no word is cut, if there is one near. */
function boundaryBefore(bytes: Uint8Array, end: number): number {
  for (let at = end - 1; at > end - OVERLAP / 2; at--) {
    if (bytes[at] <= 0x20 || bytes[at] === 0x2c) {
      return at;
    }
  }
  return end;
}

/** Lines are counted on demand, onward from the last answer. */
function lineCounter(
  bytes: Uint8Array,
  first: number
): (offset: number) => number {
  let [line, passed, next] = [first, -1, -2];
  return offset => {
    if (next === -2 || offset <= passed) {
      [line, passed, next] = [first, -1, bytes.indexOf(NEWLINE)];
    }
    while (next >= 0 && next < offset) {
      line++;
      passed = next;
      next = bytes.indexOf(NEWLINE, next + 1);
    }
    return line;
  };
}

export async function searchText(
  chunks: Chunks,
  search: (window: Uint8Array, place: Place) => Promise<void>
): Promise<void> {
  let waiting: Uint8Array[] = [];
  let [size, firstLine] = [0, 1];
  const flush = async (isLast: boolean): Promise<void> => {
    const bytes = concat(waiting);
    const lineAt = lineCounter(bytes, firstLine);
    const end = isLast ? size : boundaryBefore(bytes, size);
    await search(bytes.subarray(0, end), offset => `line ${lineAt(offset)}`);
    const kept = isLast ? size : boundaryBefore(bytes, end - OVERLAP / 2);
    firstLine = isLast ? firstLine : lineAt(kept);
    waiting = [bytes.subarray(kept)];
    size -= kept;
  };
  try {
    for await (const chunk of chunks) {
      waiting.push(chunk);
      if ((size += chunk.length) >= SMALLEST_WINDOW) {
        await flush(false);
      }
    }
  } finally {
    // What came before a damaged part is still searched.
    await flush(true);
  }
}
