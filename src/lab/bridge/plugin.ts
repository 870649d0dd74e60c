import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import type { NotebookPanel } from '@jupyterlab/notebook';

import { maskedRendererFactory } from '../masks/factory.js';
import { reportRendererFactory } from '../output/renderer.js';
import { ISealServices } from '../services.js';
import type { IServices } from '../ui/lazy-view.js';
import { NotebookLink } from './notebook-link.js';

export const bridgePlugin: JupyterFrontEndPlugin<void> = {
  id: 'parquet-seal:bridge',
  description:
    'Joins each notebook to the browser engine, and shows reports in its cells.',
  autoStart: true,
  requires: [ISealServices],
  activate(app, services: IServices) {
    // Views of one notebook share a context, and with it one kernel connection.
    const links = new WeakMap<NotebookPanel['context'], NotebookLink>();

    function extend({ context, content }: NotebookPanel): void {
      const link = links.get(context) ?? new NotebookLink(services, context);
      links.set(context, link);
      const { rendermime } = content;
      rendermime.addFactory(reportRendererFactory(services, link));
      rendermime.addFactory(maskedRendererFactory(rendermime, link));
    }

    app.docRegistry.addWidgetExtension('Notebook', { createNew: extend });
  }
};
