import { concat } from '../bytes.js';
import { inBackground } from '../collections.js';
import { WINDOW_SIZE } from './scanner.js';
import type { IByteSink } from './storage.js';

/** Below this size, copying a part costs less than handing it over alone. */
const SMALL_PART = 4096;

/** Counts and gathers what is written, and keeps one write under way meanwhile. */
export class Output {
  position = 0;
  private _parts: Uint8Array[] = [];
  private _smallParts: Uint8Array[] = [];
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
        this._smallParts.push(part);
      } else {
        this._joinSmallParts();
        this._parts.push(part);
      }
      this.position += part.length;
    }
  }

  /** Wait for the last write, and start the next. */
  async drain(): Promise<void> {
    await this._writing;
    this._joinSmallParts();
    this._writing = inBackground(this._sink.write(this._parts));
    this._parts = [];
    this._handedOver = this.position;
  }

  async close(): Promise<void> {
    await this.drain();
    await this._writing;
  }

  private _joinSmallParts(): void {
    if (this._smallParts.length > 0) {
      this._parts.push(concat(this._smallParts));
      this._smallParts = [];
    }
  }
}
