import { sum } from '../collections.js';
import { MIB } from '../limits.js';
import type { IRange } from './scanner.js';
import type { IByteSource } from './storage.js';

/** Fetching a hole this small costs less than another request. */
const LARGEST_HOLE = MIB;
const MOST_BYTES = 32 * MIB;

/** A source that can be told which ranges will be read, and then fetches them in few requests. */
export class Prefetching implements IByteSource {
  readonly size: number;
  private _held: { offset: number; bytes: Uint8Array }[] = [];

  constructor(private readonly _source: IByteSource) {
    this.size = _source.size;
  }

  async expect(ranges: readonly IRange[]): Promise<void> {
    const spans: IRange[] = [];
    for (const { offset, length } of [...ranges].sort(
      (a, b) => a.offset - b.offset
    )) {
      const last = spans.at(-1);
      if (last && offset - (last.offset + last.length) <= LARGEST_HOLE) {
        last.length = Math.max(last.length, offset + length - last.offset);
      } else {
        spans.push({ offset, length });
      }
    }
    const fits = sum(spans.map(span => span.length)) <= MOST_BYTES;
    this._held = await Promise.all(
      (fits ? spans : []).map(async ({ offset, length }) => ({
        offset,
        bytes: await this._source.read(offset, length)
      }))
    );
  }

  async read(offset: number, length: number): Promise<Uint8Array> {
    const span = this._held.find(
      held =>
        offset >= held.offset &&
        offset + length <= held.offset + held.bytes.length
    );
    return span
      ? span.bytes.subarray(offset - span.offset, offset - span.offset + length)
      : this._source.read(offset, length);
  }
}
