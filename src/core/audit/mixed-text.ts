/** Text in another encoding than its file starts with, as in a log to which two programs append. */
import { concat, EMPTY, utf8 } from '../bytes.js';
import type { Chunks } from './content.js';
import type { Encoding } from './text.js';

const OVERLAP = 4096;
/** In characters, as is the longest stretch of other scripts that a run of UTF-16 goes on through. */
const SHORTEST_RUN = 6;
const LONGEST_GAP = 64;
const APART = new Uint8Array(1);
const UTF_16 = new TextDecoder('utf-16le');

function isText(byte: number): boolean {
  return byte >= 0x20 || (byte >= 9 && byte <= 13);
}

/** UTF-16 and UTF-32 have a zero or a control byte in most characters. */
function narrowRuns(bytes: Uint8Array): Uint8Array[] {
  const runs: Uint8Array[] = [];
  for (let [start, at] = [0, 0]; at <= bytes.length; at++) {
    if (at === bytes.length || !isText(bytes[at])) {
      if (at - start >= SHORTEST_RUN) {
        runs.push(bytes.subarray(start, at), APART);
      }
      start = at + 1;
    }
  }
  return runs;
}

/** UTF-16 at any offset. Big-endian Latin letters read as little-endian ones, a byte later. */
function wideRuns(bytes: Uint8Array): Uint8Array[] {
  const isLatin = (at: number): boolean =>
    at < bytes.length && !bytes[at + 1] && isText(bytes[at]);
  const runs: Uint8Array[] = [];
  for (let start = 0; start < bytes.length; start++) {
    let end = start;
    while (isLatin(end)) {
      end += 2;
    }
    if (end - start >= 2 * SHORTEST_RUN) {
      for (
        let at = end;
        at < end + 2 * LONGEST_GAP && bytes[at + 1] | bytes[at];
        at += 2
      ) {
        end = isLatin(at) ? at + 2 : end;
      }
      const run = new Uint8Array(end - start);
      run.set(bytes.subarray(start, end));
      runs.push(utf8(UTF_16.decode(run)), APART);
      start = end - 1;
    }
  }
  return runs;
}

/** Passes the chunks on, and searches what `encoding` would misread in them. */
export async function* searchingStrays(
  chunks: Chunks,
  encoding: Encoding,
  search: (text: Uint8Array) => Promise<void>
): Chunks {
  let before: Uint8Array = EMPTY;
  for await (const chunk of chunks) {
    if (encoding !== 'bytes' || chunk.includes(0)) {
      const bytes = concat([before, chunk]);
      const narrow = encoding === 'bytes' ? [] : narrowRuns(bytes);
      // After an odd number of narrow bytes, UTF-16 goes on out of step.
      const wide =
        encoding === 'bytes' || narrow.length > 0 ? wideRuns(bytes) : [];
      await search(concat([...narrow, ...wide]));
    }
    before = concat([before, chunk.subarray(-OVERLAP)]).subarray(-OVERLAP);
    yield chunk;
  }
}
