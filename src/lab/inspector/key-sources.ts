import { Signal, type ISignal } from '@lumino/signaling';

import type { IWatcher } from '../../views/backend.js';

/** An open notebook, whose kernel can serve the inspector with its own keys. */
export interface INotebookKeys {
  readonly path: string;
  /** Whether its kernel has used parquet-seal since this tab joined it. */
  readonly isInUse: boolean;
  ask(request: object, watcher: IWatcher): Promise<unknown>;
}

export interface IKeySource {
  notebook: INotebookKeys;
  /** The id of one of its outputs, whose call's own properties and file system then apply. */
  output?: string;
}

/** Whose keys the inspector can use, beside the panel's, and which it uses for each path. */
export class KeySources {
  private readonly _notebooks = new Set<INotebookKeys>();
  private readonly _chosen = new Map<string, IKeySource | undefined>();
  private readonly _changed = new Signal<this, void>(this);

  get changed(): ISignal<this, void> {
    return this._changed;
  }

  get notebooks(): INotebookKeys[] {
    return [...this._notebooks];
  }

  add(notebook: INotebookKeys): void {
    this._notebooks.add(notebook);
    this._changed.emit();
  }

  remove(notebook: INotebookKeys): void {
    this._notebooks.delete(notebook);
    this._changed.emit();
  }

  /** `undefined` stands for the panel. */
  chosenFor(path: string): IKeySource | undefined {
    const source = this._chosen.get(path);
    return source && this._notebooks.has(source.notebook) ? source : undefined;
  }

  choose(path: string, source: IKeySource | undefined): void {
    this._chosen.set(path, source);
    this._changed.emit();
  }
}
