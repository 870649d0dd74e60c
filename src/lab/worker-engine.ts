import { concat } from '../core/bytes.js';
import {
  cancelled,
  EngineError,
  reviveError,
  toSealError
} from '../core/errors.js';
import type { IFrame, IHostMethods, IRequest } from '../engine/protocol.js';
import type { WorkerOperations } from '../engine/worker.js';
import { randomId } from './ids.js';

export type OperationName = keyof WorkerOperations;
export type ArgumentsOf<Name extends OperationName> = Parameters<
  WorkerOperations[Name]
>[1];
export type OutcomeOf<Name extends OperationName> = Awaited<
  ReturnType<WorkerOperations[Name]>
>;

export interface IAnswer {
  value?: unknown;
  data?: Uint8Array;
  /** Data that is handed over to the worker, not copied: its buffers are of no use afterwards. */
  parts?: Uint8Array[];
}

export interface IJobHost {
  answer?: (
    method: keyof IHostMethods,
    params: unknown,
    data: Uint8Array | undefined
  ) => Promise<IAnswer>;
  onProgress?: (fraction: number) => void;
  signal?: AbortSignal;
}

/** A decoder that is stuck cannot see a cancellation; after this, its worker is ended. */
const CANCEL_GRACE_MS = 3000;

/** One worker, and the jobs that it has under way. */
class WorkerSlot {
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

/** The browser engine, from the page's side. Its worker starts on first use. */
export class WorkerEngine {
  private _slot?: WorkerSlot;

  run<Name extends OperationName>(
    operation: Name,
    request: ArgumentsOf<Name> & IRequest,
    host: IJobHost = {}
  ): Promise<OutcomeOf<Name>> {
    if (host.signal?.aborted) {
      return Promise.reject(cancelled());
    }
    const slot = (this._slot =
      this._slot && !this._slot.isRetired ? this._slot : new WorkerSlot());
    const job = randomId();
    const cancel = (): void => slot.cancel(job);
    host.signal?.addEventListener('abort', cancel);
    return new Promise((resolve, reject) => {
      slot.listen(job, ({ message, data }) => {
        if (message.kind === 'call') {
          void (
            host.answer?.(
              message.method,
              message.params,
              data && concat(data)
            ) ?? Promise.reject(cancelled())
          ).then(
            ({ value, data, parts }) =>
              slot.send(
                {
                  message: { job, kind: 'reply', id: message.id, value },
                  data: data ? [data] : parts
                },
                parts
              ),
            (error: unknown) =>
              slot.send({
                message: {
                  job,
                  kind: 'reply',
                  id: message.id,
                  error: toSealError(error).toJSON()
                }
              })
          );
        } else if (message.kind === 'progress') {
          host.onProgress?.(message.fraction);
        } else if (message.kind === 'end') {
          host.signal?.removeEventListener('abort', cancel);
          if (message.error) {
            reject(reviveError(message.error));
          } else {
            resolve(message.value as OutcomeOf<Name>);
          }
        }
      });
      slot.send({ message: { job, kind: 'start', operation, request } });
    });
  }

  /** Ending the worker is the surest way to be rid of every key that it has seen. */
  forgetKeys(): void {
    this._slot?.retire();
  }
}
