import { EngineError } from '../../core/errors.js';
import {
  locate,
  type IPendingFile,
  type IReadableFile,
  type IStorage
} from '../../core/io/storage.js';
import type { IHostMethods, ParamsOf } from '../../engine/protocol.js';
import type { IAnswer } from '../worker-engine.js';

/** Serves a storage to one job in the worker. */
export class FileServer {
  private readonly _reading = new Map<number, IReadableFile>();
  private readonly _writing = new Map<number, IPendingFile>();
  private readonly _answers = new Set<Promise<IAnswer>>();
  private _nextHandle = 0;

  constructor(private readonly _storage: IStorage) {}

  answer(
    method: keyof IHostMethods,
    params: unknown,
    data: Uint8Array | undefined
  ): Promise<IAnswer> {
    const answer = this._answer(method, params as never, data).finally(() =>
      this._answers.delete(answer)
    );
    this._answers.add(answer);
    return answer;
  }

  /** Discard what a failed or cancelled job had begun to write. */
  async release(): Promise<void> {
    await Promise.allSettled(this._answers);
    await Promise.all(
      [...this._writing.keys()].map(handle => this._abort(handle))
    );
  }

  private async _abort(handle: number): Promise<void> {
    const file = this._writing.get(handle);
    this._writing.delete(handle);
    await file?.abort();
  }

  private async _answer(
    method: keyof IHostMethods,
    params: ParamsOf<'storage.create'> &
      ParamsOf<'storage.read'> &
      ParamsOf<'storage.commit'>,
    data: Uint8Array | undefined
  ): Promise<IAnswer> {
    const { path, handle, offset, length } = params;
    switch (method) {
      case 'storage.kind':
        return { value: await this._storage.kind(path) };
      case 'storage.list':
        return { value: await this._storage.list(path) };
      case 'storage.locate':
        return { value: await locate(this._storage, path) };
      case 'storage.remove':
        return { value: await this._storage.remove(path) };
      case 'storage.open': {
        const file = await this._storage.open(path);
        return {
          value: { handle: this._keep(this._reading, file), size: file.size }
        };
      }
      case 'storage.read':
        return { data: await this._reading.get(handle)?.read(offset, length) };
      case 'storage.create':
        return {
          value: {
            handle: this._keep(
              this._writing,
              await this._storage.create(path, params)
            )
          }
        };
      case 'storage.write':
        return {
          value: await this._writing.get(handle)?.write(data ? [data] : [])
        };
      case 'storage.commit':
        await this._writing.get(handle)?.commit(params.size);
        this._writing.delete(handle);
        return {};
      case 'storage.close':
        this._reading.delete(handle);
        await this._abort(handle);
        return {};
      case 'secret':
        return { value: { found: false } };
      default:
        throw new EngineError('engine', 'This job needs a kernel.');
    }
  }

  private _keep<T>(files: Map<number, T>, file: T): number {
    files.set(this._nextHandle, file);
    return this._nextHandle++;
  }
}
