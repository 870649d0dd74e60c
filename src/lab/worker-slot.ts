import { EngineError } from '../core/errors.js';
import type { IFrame } from '../engine/protocol.js';

/** A decoder that is stuck cannot see a cancellation; after this, its worker is ended. */
const CANCEL_GRACE_MS = 3000;

/** One worker, and the jobs that it has under way. */
export class WorkerSlot {
  isRetired = false;
  private readonly _worker: Worker;
  private readonly _listeners = new Map<string, (frame: IFrame) => void>();

  constructor() {
    const script = new URL('../assets/worker.js', import.meta.url);
    const wasm = new URL('../assets/parquet.wasm', import.meta.url);
    this._worker = new Worker(script.href, { type: 'module', name: wasm.href });
    this._worker.onmessage = ({ data }: MessageEvent<IFrame>) =>
      this._dispatch(data);
    this._worker.onerror = () => this._fail();
  }

  listen(job: string, listener: (frame: IFrame) => void): void {
    this._listeners.set(job, listener);
  }

  send(frame: IFrame, handOver: Uint8Array[] = []): void {
    this._worker.postMessage(
      frame,
      handOver.map(part => part.buffer)
    );
  }

  cancel(job: string): void {
    this.send({ message: { job, kind: 'cancel' } });
    setTimeout(() => this._listeners.has(job) && this._fail(), CANCEL_GRACE_MS);
  }

  /** Take no more jobs, and end once the present ones have. */
  retire(): void {
    this.isRetired = true;
    if (this._listeners.size === 0) {
      this._worker.terminate();
    }
  }

  private _dispatch(frame: IFrame): void {
    const { message } = frame;
    this._listeners.get(message.job)?.(frame);
    if (message.kind === 'end') {
      this._listeners.delete(message.job);
      if (message.spent || this.isRetired) {
        this.retire();
      }
    }
  }

  private _fail(): void {
    const error = new EngineError(
      'engine',
      "The browser engine's worker stopped. Try again: a new one will be started."
    ).toJSON();
    this.retire();
    [...this._listeners.keys()].forEach(job =>
      this._dispatch({ message: { job, kind: 'end', error } })
    );
  }
}
