import type { WasmCodec } from '../core/codec/wasm.js';
import type { ICryptoProvider } from '../core/crypto/provider.js';
import { EngineError, toSealError } from '../core/errors.js';
import type { IStorage } from '../core/io/storage.js';
import type { IJob } from '../core/job.js';
import { KeyCache } from '../core/keys/cache.js';
import type { IKmsPlatform } from '../core/kms/client.js';
import { quote } from '../core/names.js';
import { startJob } from '../core/start-job.js';
import { HostLink } from './host-link.js';
import type { IFrame, IRequest, Send } from './protocol.js';
import {
  remoteDisk,
  remoteHolder,
  remoteKmsClients,
  remoteSecrets,
  remoteStorage
} from './remote.js';

/** A round trip from the tab to a kernel takes about as long as moving this much. */
const END_LENGTH = 2 ** 18;

export interface IOperationContext {
  host: HostLink;
  cache: KeyCache;
  codec?: WasmCodec;
  /** Resolve the request's properties, fetching their secrets. */
  job: () => Promise<IJob>;
}

export type Operations = Record<
  string,
  (context: IOperationContext, request: never) => Promise<unknown>
>;

export interface IPlatform {
  crypto: ICryptoProvider;
  operations: Operations;
  /** Only in the tab's worker. In the kernel, pyarrow is the codec. */
  codec?: WasmCodec;
  /** These two only under Node. */
  kmsPlatform?: IKmsPlatform;
  localStorage?: (onTemporary: (path: string) => void) => IStorage;
}

/** Runs the jobs that a host starts, any number at once. */
export class Engine {
  private readonly _cache = new KeyCache();
  private readonly _running = new Map<
    string,
    { host: HostLink; ended: Promise<void> }
  >();

  constructor(
    private readonly _platform: IPlatform,
    private readonly _send: Send
  ) {}

  receive(frame: IFrame): void {
    const { message } = frame;
    if (message.kind === 'start') {
      const host = new HostLink(message.job, this._send);
      this._running.set(message.job, {
        host,
        ended: this._run(host, message.operation, message.request)
      });
    } else {
      this._running.get(message.job)?.host.receive(frame);
    }
  }

  /** Cancel every job, and wait until each has cleaned up. */
  async shutDown(): Promise<void> {
    const running = [...this._running.values()];
    running.forEach(({ host }) => host.close());
    await Promise.all(running.map(({ ended }) => ended));
  }

  private async _run(
    host: HostLink,
    operation: string,
    request: IRequest
  ): Promise<void> {
    const outcome = await this._perform(host, operation, request).then(
      value => ({ value }),
      (error: unknown) => ({ error: toSealError(error).toJSON() })
    );
    host.close();
    this._running.delete(host.job);
    this._send({
      message: {
        job: host.job,
        kind: 'end',
        spent: this._platform.codec?.isSpent,
        ...outcome
      }
    });
  }

  private async _perform(
    host: HostLink,
    operation: string,
    request: IRequest
  ): Promise<unknown> {
    const { operations, codec } = this._platform;
    if (!Object.hasOwn(operations, operation)) {
      throw new EngineError(
        'engine',
        `The engine has no operation ${quote(operation)}. Install the same version of parquet-seal for the kernel and for JupyterLab.`
      );
    }
    return operations[operation](
      {
        host,
        codec,
        cache: this._cache,
        job: () => this._startJob(host, request)
      },
      request as never
    );
  }

  private _startJob(
    host: HostLink,
    { properties = [], local, project, kmsClients, holder }: IRequest
  ): Promise<IJob> {
    const { crypto, localStorage, kmsPlatform } = this._platform;
    const onTemporary = (path: string): void =>
      host.send({ message: { job: host.job, kind: 'temporary', path } });
    return startJob(
      {
        crypto,
        kmsPlatform,
        cache: this._cache,
        storage:
          local && localStorage
            ? localStorage(onTemporary)
            : remoteStorage(host, localStorage ? 0 : END_LENGTH),
        project: project && {
          ...project,
          disk: localStorage?.(onTemporary) ?? remoteDisk(host, END_LENGTH)
        },
        readSecret: remoteSecrets(host),
        kmsClients: remoteKmsClients(host, kmsClients),
        holder: holder && remoteHolder(host, holder, !localStorage),
        signal: host.signal,
        onProgress: fraction => host.progress(fraction)
      },
      properties
    );
  }
}
