/** Shows a masked output's live values where this tab has them, and what is stored otherwise. */
import type { IRenderMime, IRenderMimeRegistry } from '@jupyterlab/rendermime';
import { Signal } from '@lumino/signaling';
import { Widget, type Panel } from '@lumino/widgets';

import '../../../style/masks.css';
import { trans } from '../../views/i18n.js';
import type { NotebookLink } from '../bridge/notebook-link.js';
import { MASKED_MIME_TYPE } from './model.js';

type Content = Pick<IRenderMime.IMimeModel, 'data' | 'metadata' | 'trusted'>;

function hint(text: string): Widget {
  const widget = new Widget();
  widget.addClass('jp-ParquetSeal-maskNote');
  widget.node.textContent = text;
  return widget;
}

/** Through a model of its own, so that no renderer can write to the notebook's. */
async function show(
  panel: Panel,
  rendermime: IRenderMimeRegistry,
  { data, metadata, trusted }: Content,
  note?: string
): Promise<void> {
  [...panel.widgets].forEach(widget => widget.dispose());
  const type = rendermime.preferredMimeType(data, trusted ? 'any' : 'ensure');
  const renderer = type === undefined ? null : rendermime.createRenderer(type);
  for (const widget of [renderer, note ? hint(note) : null]) {
    if (widget) {
      panel.addWidget(widget);
    }
  }
  await renderer?.renderModel(
    rendermime.createModel({ data, metadata, trusted })
  );
}

export async function render(
  panel: Panel,
  model: IRenderMime.IMimeModel,
  rendermime: IRenderMimeRegistry,
  notebook: NotebookLink
): Promise<void> {
  if (panel.isDisposed) {
    return;
  }
  const { [MASKED_MIME_TYPE]: stored, ...masked } = model.data;
  const id = String((stored as { id?: unknown } | null)?.id);
  const live = notebook.unmasked.get(id);
  panel.addClass('jp-ParquetSeal-masked');
  Signal.disconnectBetween(notebook, panel);
  if (live) {
    const note =
      live.note ??
      trans.__(
        'Protected values are shown here only. The saved notebook gets masks.'
      );
    // Like any output of a cell that this tab has just run.
    return show(panel, rendermime, { ...live, trusted: true }, note);
  }
  // Where the server has dropped the kernel's message, it comes again later.
  notebook.unmaskedArrived.connect((_, arrived) => {
    if (arrived === id) {
      void render(panel, model, rendermime, notebook);
    }
  }, panel);
  const { metadata, trusted } = model;
  return show(panel, rendermime, { data: masked, metadata, trusted });
}
