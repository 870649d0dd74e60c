import { concat, EMPTY } from '../bytes.js';
import { inBackground } from '../collections.js';
import { MIB } from '../limits.js';
import type { IByteSource } from './storage.js';

export interface IRange {
  offset: number;
  length: number;
}

export const WINDOW_SIZE = 4 * MIB;
const WINDOWS_AHEAD = 2;

/** Join ranges that touch, then cut them into windows. No other byte is covered. */
function planWindows(ranges: readonly IRange[]): IRange[] {
  const windows: IRange[] = [];
  let covered = 0;
  for (const range of [...ranges].sort((a, b) => a.offset - b.offset)) {
    const end = range.offset + range.length;
    for (let at = Math.max(range.offset, covered); at < end; at = covered) {
      let last = windows.at(-1);
      if (
        !last ||
        last.offset + last.length < at ||
        last.length === WINDOW_SIZE
      ) {
        last = { offset: at, length: 0 };
        windows.push(last);
      }
      covered = Math.min(end, last.offset + WINDOW_SIZE);
      last.length = covered - last.offset;
    }
  }
  return windows;
}

/**
 * Serves many small reads within known ranges from a few large ones, and reads
 * ahead. It holds a few windows at a time, however large the ranges are.
 */
export class Scanner implements IByteSource {
  readonly size: number;
  private readonly _windows: IRange[];
  private readonly _loaded = new Map<number, Promise<Uint8Array>>();
  private _current = -1;
  private _latest = { offset: 0, bytes: EMPTY };

  constructor(
    private readonly _source: IByteSource,
    ranges: readonly IRange[]
  ) {
    this.size = _source.size;
    this._windows = planWindows(ranges);
  }

  read(offset: number, length: number): Promise<Uint8Array> {
    const start = offset - this._latest.offset;
    return start >= 0 && start + length <= this._latest.bytes.length
      ? Promise.resolve(this._latest.bytes.subarray(start, start + length))
      : this._readAcrossWindows(offset, length);
  }

  private async _readAcrossWindows(
    offset: number,
    length: number
  ): Promise<Uint8Array> {
    const parts: Uint8Array[] = [];
    for (let at = offset; at < offset + length;) {
      const index = this._windowAt(at);
      if (index === undefined) {
        return this._source.read(offset, length);
      }
      const start = at - this._windows[index].offset;
      const window = await this._moveTo(index);
      this._latest = { offset: at - start, bytes: window };
      const part = window.subarray(start, start + offset + length - at);
      parts.push(part);
      at += part.length;
    }
    return length === 0 ? EMPTY : concat(parts);
  }

  private _windowAt(offset: number): number | undefined {
    let low = 0;
    let high = this._windows.length - 1;
    while (low <= high) {
      const middle = (low + high) >> 1;
      const window = this._windows[middle];
      if (offset < window.offset) {
        high = middle - 1;
      } else if (offset >= window.offset + window.length) {
        low = middle + 1;
      } else {
        return middle;
      }
    }
    return undefined;
  }

  private _moveTo(index: number): Promise<Uint8Array> {
    const wanted = this._load(index);
    if (index !== this._current) {
      this._current = index;
      const last = Math.min(index + WINDOWS_AHEAD, this._windows.length - 1);
      // The window before stays: a header is first peeked at, then read.
      for (const loaded of this._loaded.keys()) {
        if (loaded < index - 1 || loaded > last + 1) {
          this._loaded.delete(loaded);
        }
      }
      for (let ahead = index + 1; ahead <= last; ahead++) {
        void this._load(ahead);
      }
    }
    return wanted;
  }

  private _load(index: number): Promise<Uint8Array> {
    let window = this._loaded.get(index);
    if (!window) {
      const { offset, length } = this._windows[index];
      window = inBackground(this._source.read(offset, length));
      this._loaded.set(index, window);
    }
    return window;
  }
}
