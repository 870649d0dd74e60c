import type { IRenderMime, IRenderMimeRegistry } from '@jupyterlab/rendermime';
import { Panel } from '@lumino/widgets';

import type { NotebookLink } from '../bridge/notebook-link.js';
import { MASKED_MIME_TYPE } from './model.js';

/** This much loads with JupyterLab. The rest waits for the first masked output. */
export function maskedRendererFactory(
  rendermime: IRenderMimeRegistry,
  notebook: NotebookLink
): IRenderMime.IRendererFactory {
  return {
    safe: true,
    mimeTypes: [MASKED_MIME_TYPE],
    defaultRank: 0,
    createRenderer() {
      const panel = new Panel();
      const renderModel = async (
        model: IRenderMime.IMimeModel
      ): Promise<void> =>
        (await import('./render.js')).render(
          panel,
          model,
          rendermime,
          notebook
        );
      return Object.assign(panel, { renderModel });
    }
  };
}
