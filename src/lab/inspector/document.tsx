/** Opens a Parquet file as a document without downloading it, and without ever writing to it. */
import {
  ABCWidgetFactory,
  DocumentModel,
  DocumentWidget,
  TextModelFactory,
  type DocumentRegistry,
  type IDocumentWidget
} from '@jupyterlab/docregistry';
import type { Contents, IContentProvider } from '@jupyterlab/services';
import * as React from 'react';

import { parquetIcon } from '../icons.js';
import { LazyView, type IServices } from '../ui/lazy-view.js';
import type { IStoredFile } from './stored-file.js';

export const MODEL_NAME = 'parquet-seal:no-content';
export const CONTENT_PROVIDER = 'parquet-seal:read-only';

const InspectorView = React.lazy(async () => ({
  default: (await import('./inspector-view.js')).InspectorView
}));

function refuseToSave(): never {
  throw new Error('The Parquet inspector does not write files.');
}

/** JupyterLab copies a writable file into `.ipynb_checkpoints` on opening it, plaintext and all. */
export function readOnlyProvider(drive: Contents.IDrive): IContentProvider {
  return {
    get: async path => ({
      ...(await drive.get(path, { content: false })),
      writable: false
    }),
    save: async () => refuseToSave()
  };
}

class EmptyModel extends DocumentModel {
  /** Saving it would replace the file with nothing. */
  override toString(): string {
    return refuseToSave();
  }
}

export class EmptyModelFactory extends TextModelFactory {
  override get name(): string {
    return MODEL_NAME;
  }

  override get fileFormat(): Contents.FileFormat {
    return null;
  }

  override createNew(): DocumentRegistry.ICodeModel {
    return Object.assign(new EmptyModel(), { readOnly: true });
  }
}

export function createInspector(
  services: IServices,
  subject: { context?: DocumentRegistry.Context; stored?: IStoredFile } = {}
): LazyView {
  const view = new LazyView(services, 'jp-ParquetSeal-inspector');
  view.node.tabIndex = -1;
  view.content = <InspectorView {...subject} />;
  return view;
}

export class InspectorFactory extends ABCWidgetFactory<IDocumentWidget> {
  constructor(
    private readonly _services: IServices,
    options: DocumentRegistry.IWidgetFactoryOptions<IDocumentWidget>
  ) {
    super(options);
  }

  protected createNewWidget(
    context: DocumentRegistry.Context
  ): IDocumentWidget {
    const widget = new DocumentWidget({
      context,
      content: createInspector(this._services, { context })
    });
    widget.title.icon = parquetIcon;
    widget.toolbar.hide();
    return widget;
  }
}
