import { EMPTY } from '../bytes.js';
import { inBackground } from '../collections.js';
import { WINDOW_SIZE } from './scanner.js';
import type { IByteSink } from './storage.js';

/** Below this size, copying a part costs less than handing it over alone. */
const SMALL_PART = 4096;
const SLAB_SIZE = 64 * SMALL_PART;

/** Counts and gathers what is written, and keeps one write under way meanwhile. */
export class Output {
  position = 0;
  private _parts: Uint8Array[] = [];
  /** Small parts are copied here. Its first `_copied` bytes are not in `_parts` yet. */
  private _slab = EMPTY;
  private _copied = 0;
  private _handedOver = 0;
  private _writing: Promise<void> = Promise.resolve();

  constructor(private readonly _sink: IByteSink) {}

  /** Whether to `drain` before adding more. */
  get isFull(): boolean {
    return this.position - this._handedOver >= WINDOW_SIZE;
  }

  add(parts: readonly Uint8Array[]): void {
    for (const part of parts) {
      if (part.length < SMALL_PART) {
        this._copy(part);
      } else {
        this._cutSlab();
        this._parts.push(part);
      }
      this.position += part.length;
    }
  }

  /** Wait for the last write, and start the next. */
  async drain(): Promise<void> {
    await this._writing;
    this._cutSlab();
    this._writing = inBackground(this._sink.write(this._parts));
    this._parts = [];
    this._handedOver = this.position;
  }

  async close(): Promise<void> {
    await this.drain();
    await this._writing;
  }

  private _copy(part: Uint8Array): void {
    if (this._copied + part.length > this._slab.length) {
      this._cutSlab();
      this._slab = new Uint8Array(SLAB_SIZE);
    }
    this._slab.set(part, this._copied);
    this._copied += part.length;
  }

  private _cutSlab(): void {
    if (this._copied > 0) {
      this._parts.push(this._slab.subarray(0, this._copied));
      this._slab = this._slab.subarray(this._copied);
      this._copied = 0;
    }
  }
}
