import { concat } from '../core/bytes.js';
import { cancelled, reviveError } from '../core/errors.js';
import type {
  IFrame,
  IHostMethods,
  ParamsOf,
  ResultOf,
  Send
} from './protocol.js';

const PROGRESS_INTERVAL_MS = 100;

interface IPendingCall {
  resolve(reply: { value: unknown; parts: Uint8Array[] }): void;
  reject(error: Error): void;
}

/** One job's line to its host. */
export class HostLink {
  private readonly _controller = new AbortController();
  private readonly _pending = new Map<number, IPendingCall>();
  private _nextId = 0;
  private _lastProgress = Date.now();

  constructor(
    readonly job: string,
    readonly send: Send
  ) {}

  get signal(): AbortSignal {
    return this._controller.signal;
  }

  async call<Method extends keyof IHostMethods>(
    method: Method,
    params: ParamsOf<Method>,
    data?: Uint8Array[]
  ): Promise<{ value: ResultOf<Method>; data: Uint8Array }> {
    const { value, parts } = await this.callForParts(method, params, data);
    return { value: value as ResultOf<Method>, data: concat(parts) };
  }

  /** For one who only passes the reply on. */
  callForParts<Method extends keyof IHostMethods>(
    method: Method,
    params: ParamsOf<Method>,
    data?: Uint8Array[]
  ): Promise<{ value: unknown; parts: Uint8Array[] }> {
    if (this.signal.aborted) {
      return Promise.reject(cancelled());
    }
    return new Promise((resolve, reject) => {
      const id = this._nextId++;
      this._pending.set(id, {
        resolve,
        reject
      });
      this.send({
        message: { job: this.job, kind: 'call', id, method, params },
        data
      });
    });
  }

  receive({ message, data }: IFrame): void {
    if (message.kind === 'cancel') {
      this.close();
    } else if (message.kind === 'reply') {
      const pending = this._pending.get(message.id);
      this._pending.delete(message.id);
      if (message.error) {
        pending?.reject(reviveError(message.error));
      } else {
        pending?.resolve({
          value: message.value,
          parts: data ?? []
        });
      }
    }
  }

  progress(fraction: number): void {
    if (Date.now() - this._lastProgress >= PROGRESS_INTERVAL_MS) {
      this._lastProgress = Date.now();
      this.send({ message: { job: this.job, kind: 'progress', fraction } });
    }
  }

  /** Fail every call, now and later. The host releases what the job had open. */
  close(): void {
    // With a reason, as the default one costs a stack trace.
    this._controller.abort(true);
    this._pending.forEach(pending => pending.reject(cancelled()));
    this._pending.clear();
  }
}
