/** The views' jobs in a kernel, over any line that carries JSON. `serving.py` is the other end. */
import {
  cancelled,
  EngineError,
  reviveError,
  type IErrorData
} from '../core/errors.js';
import type { IWatcher } from './backend.js';

/** After this long without a word, the kernel is taken to be running a cell. */
const PATIENCE_MS = 1000;

export type ToKernel = { job: string } & (
  { kind: 'serve'; request: object } | { kind: 'stop' }
);

export type FromKernel = { job: string } & (
  | { kind: 'serving'; fraction?: number }
  | { kind: 'served'; value?: unknown; error?: IErrorData }
);

export class KernelJobs {
  private readonly _listeners = new Map<
    string,
    (message: FromKernel) => void
  >();
  private readonly _prefix = Math.random().toString(36);
  private _count = 0;

  constructor(private readonly _send: (message: ToKernel) => void) {}

  run(
    request: object,
    { signal, onProgress, onWaiting }: IWatcher = {}
  ): Promise<unknown> {
    const job = `${this._prefix}-${this._count++}`;
    const timer = setTimeout(() => onWaiting?.(true), PATIENCE_MS);
    const stop = (): void => {
      this._send({ job, kind: 'stop' });
      this.receive({ job, kind: 'served', error: cancelled().toJSON() });
    };
    return new Promise((resolve, reject) => {
      this._listeners.set(job, message => {
        clearTimeout(timer);
        if (message.kind === 'serving') {
          return message.fraction === undefined
            ? onWaiting?.(false)
            : onProgress?.(message.fraction);
        }
        this._listeners.delete(job);
        signal?.removeEventListener('abort', stop);
        return message.error
          ? reject(reviveError(message.error))
          : resolve(message.value);
      });
      signal?.addEventListener('abort', stop);
      this._send({ job, kind: 'serve', request });
    });
  }

  receive(message: FromKernel): void {
    this._listeners.get(message.job)?.(message);
  }

  failAll(reason: string): void {
    const error = new EngineError('engine', reason).toJSON();
    [...this._listeners.keys()].forEach(job =>
      this.receive({ job, kind: 'served', error })
    );
  }
}
