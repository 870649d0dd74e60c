/** All that the views need from whoever shows them: an engine, and the keys behind it. */
import type { ISignal } from '@lumino/signaling';

import type { INSPECTOR_OPERATIONS } from '../engine/inspector-operations.js';
import type { FileNews } from './news.js';

type Operations = typeof INSPECTOR_OPERATIONS;
export type ViewOperation = keyof Operations;
export type OptionsOf<Name extends ViewOperation> = Omit<
  Parameters<Operations[Name]>[1],
  'path'
>;
export type ResultOf<Name extends ViewOperation> = Awaited<
  ReturnType<Operations[Name]>
>;

export interface IViewRequest {
  operation: ViewOperation;
  path: string;
  options: object;
  /** The AAD prefix that the user expects of the file. */
  prefix?: string;
}

export interface IWatcher {
  signal?: AbortSignal;
  onProgress?: (fraction: number) => void;
  /** Told whether the job is waiting for a busy kernel. */
  onWaiting?: (isWaiting: boolean) => void;
}

export interface IBackend {
  readonly news: FileNews;
  /** Differs whenever the keys may, and from every other backend's. */
  readonly scope: string;
  readonly changed?: ISignal<unknown, void>;
  run(request: IViewRequest, watcher: IWatcher): Promise<unknown>;
}

export interface IFileTarget {
  backend: IBackend;
  path: string;
  prefix?: string;
  /** Raised to read the file again. */
  revision?: number;
}
