import { PathExt } from '@jupyterlab/coreutils';
import type { IRenderMime } from '@jupyterlab/rendermime';
import * as React from 'react';

import { LazyView, type IServices } from '../ui/lazy-view.js';
import {
  OUTPUT_MIME_TYPE,
  type IStoredOutput,
  type LiveOutput
} from './model.js';

const OutputView = React.lazy(async () => ({
  default: (await import('./output-view.js')).OutputView
}));

export interface INotebookOutputs {
  live: Map<string, LiveOutput>;
  notebookPath: () => string;
}

class ReportRenderer extends LazyView implements IRenderMime.IRenderer {
  constructor(
    services: IServices,
    private readonly _notebook: INotebookOutputs
  ) {
    super(services, 'jp-ParquetSeal-output');
  }

  async renderModel(model: IRenderMime.IMimeModel): Promise<void> {
    const stored = (model.data[OUTPUT_MIME_TYPE] ?? {}) as IStoredOutput;
    const { contents } = this.services;
    const path =
      typeof stored.path === 'string'
        ? contents.resolvePath(
            PathExt.dirname(this._notebook.notebookPath()),
            stored.path
          )
        : undefined;
    // A path above the server's root is out of the tab's reach.
    const reachable = path?.startsWith('..') ? undefined : path;
    this.content = (
      <OutputView
        stored={stored}
        live={this._notebook.live.get(String(stored.id))}
        path={reachable}
      />
    );
  }
}

/** Each notebook has its own, so that reopening one starts without live results. */
export function reportRendererFactory(
  services: IServices,
  notebook: INotebookOutputs
): IRenderMime.IRendererFactory {
  return {
    safe: true,
    mimeTypes: [OUTPUT_MIME_TYPE],
    defaultRank: 0,
    createRenderer: () => new ReportRenderer(services, notebook)
  };
}
