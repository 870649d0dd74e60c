import type { ISessionContext } from '@jupyterlab/apputils';
import { PageConfig, PathExt } from '@jupyterlab/coreutils';
import { Signal, type ISignal } from '@lumino/signaling';

import { EngineError } from '../../core/errors.js';
import type { IWatcher } from '../../views/backend.js';
import type { INotebookKeys } from '../inspector/key-sources.js';
import type { IUnmasked } from '../masks/model.js';
import type { IKernelPath, LiveOutput } from '../output/model.js';
import type { IServices } from '../ui/lazy-view.js';
import { KernelBridge, type Tiding } from './kernel-bridge.js';

/** A loop that redraws a frame must not fill the tab's memory. */
const MOST_UNMASKED = 1000;

/** A notebook's context, or a console. */
interface IKernelOwner {
  readonly path?: string;
  readonly sessionContext: ISessionContext;
  readonly disposed: ISignal<unknown, void>;
}

/** One open notebook or console, through all the kernels that it comes to have. */
export class NotebookLink implements INotebookKeys {
  /** By output id, each with its file's revision at the time. */
  readonly live = new Map<string, LiveOutput & { revision: number }>();
  /** The values behind masked outputs, by output id. */
  readonly unmasked = new Map<string, IUnmasked>();
  readonly unmaskedArrived = new Signal<this, string>(this);
  private _bridge?: KernelBridge;

  constructor(
    private readonly _services: IServices,
    private readonly _context: IKernelOwner
  ) {
    const { sessionContext } = _context;
    const attach = (): void => {
      const kernel = sessionContext.session?.kernel;
      // The kernel turns its paths into the server's, as only it outlasts both a move and a reload.
      const root = PageConfig.getOption('serverRoot');
      const start = PathExt.dirname(this.path);
      this._bridge = kernel
        ? new KernelBridge(
            _services.session,
            kernel,
            () => ({ root, start, folder: PathExt.dirname(this.path) }),
            tiding => this._hear(tiding)
          )
        : undefined;
    };
    attach();
    sessionContext.kernelChanged.connect(attach);
    _services.keySources.add(this);
    _context.disposed.connect(() => _services.keySources.remove(this));
  }

  get path(): string {
    return this._context.path ?? this._context.sessionContext.path;
  }

  get isInUse(): boolean {
    return this._bridge?.isInUse ?? false;
  }

  async ask(request: object, watcher: IWatcher): Promise<unknown> {
    if (!this._bridge) {
      throw new EngineError(
        'engine',
        'This notebook has no kernel. Start one, or choose other keys.'
      );
    }
    return this._bridge.ask(request, watcher);
  }

  /** Where a path that the notebook stores lies on the server, unless it is out of the tab's reach. */
  onServer(relative: unknown): string | undefined {
    const path =
      typeof relative === 'string'
        ? this._services.contents.resolvePath(
            PathExt.dirname(this.path),
            relative
          )
        : undefined;
    return path?.startsWith('..') ? undefined : path;
  }

  /** The name under which this tab knows a path of the kernel's. */
  nameOf({ name, onServer }: IKernelPath): string {
    return onServer ?? name;
  }

  private _hear(tiding: Tiding): void {
    const { news } = this._services;
    if (tiding.kind === 'unmasked') {
      if (this.unmasked.set(tiding.job, tiding).size > MOST_UNMASKED) {
        const [oldest] = this.unmasked.keys();
        this.unmasked.delete(oldest);
      }
      this.unmaskedArrived.emit(tiding.job);
      return;
    }
    if (tiding.kind === 'show') {
      const revision = news.revisionOf(this.nameOf(tiding.output));
      this.live.set(tiding.job, { ...tiding.output, revision });
      return;
    }
    const path = this.nameOf(tiding);
    const problems = tiding.news.problems?.map(problem => ({
      ...problem,
      file: problem.file && path + problem.file.slice(tiding.name.length)
    }));
    news.learn(path, { ...tiding.news, problems });
  }
}
