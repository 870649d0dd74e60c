import { ViewJoiner } from '../bytes.js';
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
  private _slab = new Uint8Array(0);
  private _handedOver = 0;
  private _writing: Promise<void> = Promise.resolve();
  private readonly _gathered = new ViewJoiner(run => this._parts.push(run));
  private readonly _incoming = new ViewJoiner(run =>
    this._gathered.add(run.length < SMALL_PART ? this._copyToSlab(run) : run)
  );

  constructor(private readonly _sink: IByteSink) {}

  /** Whether to `drain` before adding more. */
  get isFull(): boolean {
    return this.position - this._handedOver >= WINDOW_SIZE;
  }

  add(parts: readonly Uint8Array[]): void {
    for (const part of parts) {
      this._incoming.add(part);
      this.position += part.length;
    }
  }

  /** Wait for the last write, and start the next. */
  async drain(): Promise<void> {
    await this._writing;
    this._incoming.flush();
    this._gathered.flush();
    this._writing = inBackground(this._sink.write(this._parts));
    this._parts = [];
    this._handedOver = this.position;
  }

  async close(): Promise<void> {
    await this.drain();
    await this._writing;
  }

  private _copyToSlab(part: Uint8Array): Uint8Array {
    if (part.length > this._slab.length) {
      this._slab = new Uint8Array(SLAB_SIZE);
    }
    const copy = this._slab.subarray(0, part.length);
    copy.set(part);
    this._slab = this._slab.subarray(part.length);
    return copy;
  }
}
