import { concat } from '../core/bytes.js';
import { cancelled, reviveError, toSealError } from '../core/errors.js';
import type { IHostMethods, IRequest, Message } from '../engine/protocol.js';
import type { WorkerOperations } from '../engine/worker.js';
import { randomId } from './ids.js';
import { WorkerSlot } from './worker-slot.js';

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

async function answerCall(
  slot: WorkerSlot,
  { job, id, method, params }: Extract<Message, { kind: 'call' }>,
  sent: Uint8Array[] | undefined,
  host: IJobHost
): Promise<void> {
  const reply = { job, kind: 'reply', id } as const;
  try {
    if (!host.answer || host.signal?.aborted) {
      throw cancelled();
    }
    const { value, data, parts } = await host.answer(
      method,
      params,
      sent && concat(sent)
    );
    slot.send(
      { message: { ...reply, value }, data: data ? [data] : parts },
      parts
    );
  } catch (error) {
    slot.send({ message: { ...reply, error: toSealError(error).toJSON() } });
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
    // A commit cannot be called back, so the job must hear how it ended to say what it has changed.
    const commits: Promise<void>[] = [];
    const cancel = (): void =>
      void Promise.all(commits).then(() => slot.cancel(job));
    host.signal?.addEventListener('abort', cancel);
    return new Promise((resolve, reject) => {
      slot.listen(job, ({ message, data }) => {
        if (message.kind === 'call') {
          const answered = answerCall(slot, message, data, host);
          if (message.method === 'storage.commit') {
            commits.push(answered);
          }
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
