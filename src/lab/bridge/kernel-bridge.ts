import type { Kernel } from '@jupyterlab/services';

import { concat } from '../../core/bytes.js';
import { cancelled, EngineError, toSealError } from '../../core/errors.js';
import { isProtective } from '../../core/properties/protective.js';
import { VERSION } from '../../core/version.js';
import type { FILE_OPERATIONS } from '../../engine/file-operations.js';
import { HostLink } from '../../engine/host-link.js';
import {
  PROTOCOL_VERSION,
  type IRequest,
  type Message
} from '../../engine/protocol.js';
import type { IWatcher } from '../../views/backend.js';
import {
  KernelJobs,
  type FromKernel,
  type ToKernel
} from '../../views/kernel-jobs.js';
import type { INews } from '../../views/news.js';
import { randomId } from '../ids.js';
import type { IUnmasked } from '../masks/model.js';
import type { IKernelPath, LiveOutput } from '../output/model.js';
import type { SealSession } from '../session.js';
import type { IAnswer } from '../worker-engine.js';
import { KernelChannel } from './channel.js';

/** What a kernel tells the notebook's outputs, apart from any job. */
export type Tiding = { job: string } & (
  | { kind: 'show'; output: LiveOutput }
  | ({ kind: 'unmasked' } & IUnmasked)
  | ({ kind: 'learned'; news: INews } & IKernelPath)
);

const POLL_MS = 1000;
const LISTEN =
  "__import__('importlib').import_module('parquet_seal._notebook.inspectors').listen()";

/** All that a kernel may have the worker do. */
const OPERATIONS: readonly (keyof typeof FILE_OPERATIONS)[] = [
  'write',
  'open',
  'view',
  'encrypt',
  'decrypt',
  'inspect',
  'verify',
  'rotate',
  'legacy',
  'audit',
  'flush'
];

/** Serves one kernel connection: as its browser engine, and as the holder of the panel's keys. */
export class KernelBridge {
  private readonly _tab = randomId();
  private readonly _channel: KernelChannel<
    Message | Tiding | FromKernel,
    Message | ToKernel
  >;
  private readonly _asked = new KernelJobs(message =>
    this._channel.send(message)
  );
  private readonly _jobs = new Map<string, HostLink>();
  private _announced = '';

  constructor(
    private readonly _session: SealSession,
    private readonly _kernel: Kernel.IKernelConnection,
    private readonly _place: () => object,
    private readonly _onTiding: (tiding: Tiding) => void
  ) {
    this._channel = new KernelChannel(
      _kernel,
      this._tab,
      (message, data) => this._receive(message, data),
      () => {
        this._jobs.forEach(job => job.close());
        this._asked.failAll(
          'The kernel was restarted, or lost its line to this tab. Try again.'
        );
      }
    );
    this._markRequests();
    this._announcePlan();
    _session.changed.connect(this._announcePlan, this);
    _session.keysDropped.connect(this._dropKeys, this);
    _kernel.statusChanged.connect((_, status) => {
      if (['restarting', 'autorestarting', 'dead'].includes(status)) {
        this._channel.reset();
      }
    });
    _kernel.disposed.connect(() => {
      _session.changed.disconnect(this._announcePlan, this);
      _session.keysDropped.disconnect(this._dropKeys, this);
      this._channel.reset();
    });
  }

  get isInUse(): boolean {
    return this._channel.isOpen;
  }

  /** Have the kernel do one of the inspector's jobs, with its own keys. That works while a cell runs. */
  async ask(request: object, watcher: IWatcher): Promise<unknown> {
    if (!this._channel.isOpen) {
      watcher.onWaiting?.(this._kernel.status === 'busy');
      await this._kernel.requestExecute({
        code: '',
        silent: true,
        user_expressions: { line: LISTEN }
      }).done;
    }
    if (watcher.signal?.aborted) {
      throw cancelled();
    }
    if (!this.isInUse) {
      throw new EngineError(
        'engine',
        `This notebook's kernel does not answer as parquet-seal ${VERSION}. Install that version there, or choose other keys.`
      );
    }
    // The kernel answers with a ping, which brings out any fragment that the server dropped.
    const timer = setInterval(
      () => this._channel.signal({ job: '', poll: true }),
      POLL_MS
    );
    return this._asked
      .run(request, watcher)
      .finally(() => clearInterval(timer));
  }

  /**
   * Tell the kernel, in each execute request, that this tab is behind it. JupyterLab
   * has no hook for that, and a message of our own would race with Run All.
   */
  private _markRequests(): void {
    const requestExecute = this._kernel.requestExecute.bind(this._kernel);
    this._kernel.requestExecute = (content, disposeOnDone, metadata) => {
      const { layers, holder, planOwner } = this._session;
      const mark = {
        tab: this._tab,
        protocol: PROTOCOL_VERSION,
        version: VERSION,
        protects: layers.some(isProtective),
        planOwner,
        place: this._place(),
        layers,
        holder
      };
      return requestExecute(content, disposeOnDone, {
        ...metadata,
        parquet_seal: mark as never
      });
    };
  }

  /** A widget's callback or a thread may write before any cell has carried the new mark. */
  private _announcePlan(): void {
    const { layers } = this._session;
    const plan = layers.some(isProtective) ? JSON.stringify(layers) : '';
    if (plan !== this._announced) {
      this._announced = plan;
      void this._kernel.info.then(({ language_info }) => {
        if (language_info.name === 'python' && !this._kernel.isDisposed) {
          this._kernel.requestExecute({
            code: 'pass',
            silent: true,
            stop_on_error: false
          });
        }
      });
    }
  }

  private _receive(
    message: Message | Tiding | FromKernel,
    data: Uint8Array[]
  ): void {
    const { job } = message;
    if (
      message.kind === 'show' ||
      message.kind === 'unmasked' ||
      message.kind === 'learned'
    ) {
      this._onTiding(message);
      // Else the kernel would keep the message, in case it was lost.
      this._channel.signal({ job });
    } else if (message.kind === 'serving' || message.kind === 'served') {
      this._asked.receive(message);
      this._channel.signal({ job });
    } else if (message.kind === 'start') {
      void this._serve(job, message.operation, message.request, concat(data));
    } else {
      this._jobs.get(job)?.receive({ message, data });
      // Any message carries TCP's acknowledgement, for which the server holds back the next reply.
      this._channel.signal({ job });
    }
  }

  private async _serve(
    job: string,
    operation: string,
    request: IRequest,
    data: Uint8Array
  ): Promise<void> {
    const kernel = new HostLink(job, frame =>
      this._channel.send(frame.message, frame.data?.[0])
    );
    this._jobs.set(job, kernel);
    try {
      const answer = await this._perform(kernel, operation, request, data);
      this._channel.send(
        { job, kind: 'end', value: answer.value },
        answer.data
      );
    } catch (error) {
      this._channel.send({
        job,
        kind: 'end',
        error: toSealError(error).toJSON()
      });
    } finally {
      this._jobs.delete(job);
    }
  }

  private async _perform(
    kernel: HostLink,
    operation: string,
    request: IRequest,
    data: Uint8Array
  ): Promise<IAnswer> {
    const session = this._session;
    if (operation === 'hello') {
      return { value: { layers: session.layers, holder: session.holder } };
    }
    if (operation === 'holder.wrap' || operation === 'holder.unwrap') {
      return (await import('../keys/holder.js')).wrapOrUnwrap(
        session,
        operation,
        request,
        data
      );
    }
    const known = OPERATIONS.find(name => name === operation);
    if (!known) {
      throw new EngineError('engine', 'The tab does not serve this request.');
    }
    const value = await session.run(known, request as never, {
      answer: (method, params, bytes) =>
        kernel.callForParts(method, params as never, bytes && [bytes]),
      onProgress: fraction => kernel.progress(fraction),
      signal: kernel.signal
    });
    return { value };
  }

  private _dropKeys(): void {
    this._channel.signal({ job: '', lock: true });
  }
}
