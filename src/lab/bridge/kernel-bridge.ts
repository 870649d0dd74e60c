import type { Kernel } from '@jupyterlab/services';

import { concat } from '../../core/bytes.js';
import { EngineError, toSealError } from '../../core/errors.js';
import { VERSION } from '../../core/version.js';
import type { FILE_OPERATIONS } from '../../engine/file-operations.js';
import { HostLink } from '../../engine/host-link.js';
import {
  PROTOCOL_VERSION,
  type IRequest,
  type Message
} from '../../engine/protocol.js';
import { randomId } from '../ids.js';
import type { LiveOutput } from '../output/model.js';
import type { SealSession } from '../session.js';
import type { IAnswer } from '../worker-engine.js';
import { KernelChannel } from './channel.js';

type FromKernel =
  | Message
  | { job: string; kind: 'ping' }
  | { job: string; kind: 'show'; output: LiveOutput };
type ToKernel = Message | { job: string; kind: 'pong' | 'lock' };

/** All that a kernel may have the worker do. */
const OPERATIONS: readonly (keyof typeof FILE_OPERATIONS)[] = [
  'write',
  'read',
  'encrypt',
  'decrypt',
  'inspect',
  'verify',
  'rotate',
  'legacy',
  'flush'
];

/** Serves one kernel connection: as its browser engine, and as the holder of the panel's keys. */
export class KernelBridge {
  private readonly _tab = randomId();
  private readonly _channel: KernelChannel<FromKernel, ToKernel>;
  private readonly _jobs = new Map<string, HostLink>();
  /** Until then, the kernel may have no handler for our messages. */
  private _hasSpoken = false;

  constructor(
    private readonly _session: SealSession,
    kernel: Kernel.IKernelConnection,
    private readonly _outputs: Map<string, LiveOutput>
  ) {
    this._channel = new KernelChannel(
      kernel,
      this._tab,
      (message, data) => this._receive(message, data),
      // On a slow line the kernel's pings queue behind its data, and must not go unanswered for that long.
      job => this._channel.send({ job, kind: 'pong' })
    );
    this._markRequests(kernel);
    _session.keysDropped.connect(this._dropKeys, this);
    kernel.statusChanged.connect((_, status) => {
      if (['restarting', 'autorestarting', 'dead'].includes(status)) {
        this._reset();
      }
    });
    kernel.disposed.connect(() => {
      _session.keysDropped.disconnect(this._dropKeys, this);
      this._reset();
    });
  }

  /**
   * Tell the kernel, in each execute request, that this tab is behind it. JupyterLab
   * has no hook for that, and a message of our own would race with Run All.
   */
  private _markRequests(kernel: Kernel.IKernelConnection): void {
    const requestExecute = kernel.requestExecute.bind(kernel);
    kernel.requestExecute = (content, disposeOnDone, metadata) => {
      const mark = {
        tab: this._tab,
        protocol: PROTOCOL_VERSION,
        version: VERSION,
        layers: this._session.layers
      };
      return requestExecute(content, disposeOnDone, {
        ...metadata,
        parquet_seal: mark as never
      });
    };
  }

  private _receive(message: FromKernel, data: Uint8Array[]): void {
    this._hasSpoken = true;
    const { job } = message;
    if (message.kind === 'ping') {
      this._channel.send({ job, kind: 'pong' });
    } else if (message.kind === 'show') {
      this._outputs.set(job, message.output);
    } else if (message.kind === 'start') {
      void this._serve(job, message.operation, message.request, concat(data));
    } else {
      this._jobs.get(job)?.receive({ message, data });
      // Any message carries TCP's acknowledgement, for which the server holds back the next reply.
      this._channel.send({ job, kind: 'pong' });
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
      if (this._hasSpoken) {
        this._channel.send({
          job,
          kind: 'end',
          error: toSealError(error).toJSON()
        });
      }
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
    if (this._hasSpoken) {
      this._channel.send({ job: randomId(), kind: 'lock' });
    }
  }

  private _reset(): void {
    this._hasSpoken = false;
    this._jobs.forEach(job => job.close());
  }
}
