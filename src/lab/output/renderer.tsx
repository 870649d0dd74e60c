import type { IRenderMime } from '@jupyterlab/rendermime';
import * as React from 'react';
import type { NotebookLink } from '../bridge/notebook-link.js';

import { LazyView, type IServices } from '../ui/lazy-view.js';
import { OUTPUT_MIME_TYPE, type IStoredOutput } from './model.js';

const OutputView = React.lazy(async () => ({
  default: (await import('./output-view.js')).OutputView
}));

class ReportRenderer extends LazyView implements IRenderMime.IRenderer {
  constructor(
    services: IServices,
    private readonly _notebook: NotebookLink
  ) {
    super(services, 'jp-ParquetSeal-output');
  }

  async renderModel(model: IRenderMime.IMimeModel): Promise<void> {
    const stored = (model.data[OUTPUT_MIME_TYPE] ?? {}) as IStoredOutput;
    this.content = <OutputView stored={stored} notebook={this._notebook} />;
  }
}

/** Each notebook has its own, so that reopening one starts without live results. */
export function reportRendererFactory(
  services: IServices,
  notebook: NotebookLink
): IRenderMime.IRendererFactory {
  return {
    safe: true,
    mimeTypes: [OUTPUT_MIME_TYPE],
    defaultRank: 0,
    createRenderer: () => new ReportRenderer(services, notebook)
  };
}
