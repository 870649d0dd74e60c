import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { IConsoleTracker } from '@jupyterlab/console';
import type { NotebookPanel } from '@jupyterlab/notebook';
import type { IRenderMimeRegistry } from '@jupyterlab/rendermime';

import { maskedRendererFactory } from '../masks/factory.js';
import { reportRendererFactory } from '../output/renderer.js';
import { ISealServices } from '../services.js';
import type { IServices } from '../ui/lazy-view.js';
import { NotebookLink } from './notebook-link.js';

export const bridgePlugin: JupyterFrontEndPlugin<void> = {
  id: 'parquet-seal:bridge',
  description:
    'Joins each notebook and console to the browser engine, and shows reports in its cells.',
  autoStart: true,
  requires: [ISealServices],
  optional: [IConsoleTracker],
  activate(app, services: IServices, consoles: IConsoleTracker | null) {
    function addRenderers(
      rendermime: IRenderMimeRegistry,
      link: NotebookLink
    ): void {
      rendermime.addFactory(reportRendererFactory(services, link));
      rendermime.addFactory(maskedRendererFactory(rendermime, link));
    }

    // Views of one notebook share a context, and with it one kernel connection.
    const links = new WeakMap<NotebookPanel['context'], NotebookLink>();

    function extend({ context, content }: NotebookPanel): void {
      const link = links.get(context) ?? new NotebookLink(services, context);
      links.set(context, link);
      addRenderers(content.rendermime, link);
    }

    app.docRegistry.addWidgetExtension('Notebook', { createNew: extend });
    // Else a console's own kernel would know nothing of the tab's settings, and write plaintext.
    consoles?.widgetAdded.connect((_, panel) =>
      addRenderers(panel.console.rendermime, new NotebookLink(services, panel))
    );
  }
};
