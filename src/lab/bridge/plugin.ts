import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import type { NotebookPanel } from '@jupyterlab/notebook';

import type { LiveOutput } from '../output/model.js';
import { reportRendererFactory } from '../output/renderer.js';
import { ISealServices } from '../services.js';
import type { IServices } from '../ui/lazy-view.js';
import { KernelBridge } from './kernel-bridge.js';

export const bridgePlugin: JupyterFrontEndPlugin<void> = {
  id: 'parquet-seal:bridge',
  description:
    'Joins each notebook to the browser engine, and shows reports in its cells.',
  autoStart: true,
  requires: [ISealServices],
  activate(app, services: IServices) {
    // Views of one notebook share a context, and with it one kernel connection.
    const outputsByContext = new WeakMap<
      NotebookPanel['context'],
      Map<string, LiveOutput>
    >();

    function connect(
      context: NotebookPanel['context']
    ): Map<string, LiveOutput> {
      const live = new Map<string, LiveOutput>();
      const attach = (): void => {
        const kernel = context.sessionContext.session?.kernel;
        if (kernel) {
          new KernelBridge(services.session, kernel, live);
        }
      };
      attach();
      context.sessionContext.kernelChanged.connect(attach);
      outputsByContext.set(context, live);
      return live;
    }

    function extend({ context, content }: NotebookPanel): void {
      const live = outputsByContext.get(context) ?? connect(context);
      content.rendermime.addFactory(
        reportRendererFactory(services, {
          live,
          notebookPath: () => context.path
        })
      );
    }

    app.docRegistry.addWidgetExtension('Notebook', { createNew: extend });
  }
};
