import {
  ILabShell,
  ILayoutRestorer,
  type JupyterFrontEndPlugin
} from '@jupyterlab/application';
import {
  ICommandPalette,
  MainAreaWidget,
  WidgetTracker
} from '@jupyterlab/apputils';
import { PathExt } from '@jupyterlab/coreutils';
import type { IDocumentWidget } from '@jupyterlab/docregistry';
import { IDefaultDrive, type Contents } from '@jupyterlab/services';

import { trans } from '../../views/i18n.js';
import { parquetIcon } from '../icons.js';
import { CommandIDs, INSPECTOR_FACTORY } from '../ids.js';
import { ISealServices } from '../services.js';
import type { IServices } from '../ui/lazy-view.js';
import {
  CONTENT_PROVIDER,
  createInspector,
  EmptyModelFactory,
  InspectorFactory,
  MODEL_NAME,
  readOnlyProvider
} from './document.js';

const FILE_TYPE = 'parquet-seal';

export const inspectorPlugin: JupyterFrontEndPlugin<void> = {
  id: 'parquet-seal:inspector',
  description: 'Opens Parquet files in the footer inspector.',
  autoStart: true,
  requires: [ISealServices, IDefaultDrive],
  optional: [ILayoutRestorer, ICommandPalette, ILabShell],
  activate(
    app,
    services: IServices,
    drive: Contents.IDrive,
    restorer: ILayoutRestorer | null,
    palette: ICommandPalette | null,
    labShell: ILabShell | null
  ) {
    const { docRegistry, commands, shell } = app;
    drive.contentProviderRegistry?.register(
      CONTENT_PROVIDER,
      readOnlyProvider(drive)
    );
    docRegistry.addModelFactory(new EmptyModelFactory());
    docRegistry.addFileType({
      name: FILE_TYPE,
      displayName: 'Parquet',
      extensions: ['.parquet', '.parq', '.parquet.encrypted'],
      mimeTypes: ['application/vnd.apache.parquet'],
      fileFormat: 'base64',
      icon: parquetIcon
    });
    const factory = new InspectorFactory(services, {
      name: INSPECTOR_FACTORY,
      label: trans.__('Parquet Inspector'),
      modelName: MODEL_NAME,
      contentProviderId: drive.contentProviderRegistry && CONTENT_PROVIDER,
      fileTypes: [FILE_TYPE, '*'],
      defaultFor: [FILE_TYPE],
      readOnly: true
    });
    docRegistry.addWidgetFactory(factory);

    const tracker = new WidgetTracker<IDocumentWidget>({
      namespace: 'parquet-seal-inspector'
    });
    factory.widgetCreated.connect((_, widget) => {
      void tracker.add(widget);
      widget.context.pathChanged.connect(() => void tracker.save(widget));
    });
    void restorer?.restore(tracker, {
      command: 'docmanager:open',
      args: ({ context }) => ({
        path: context.path,
        factory: INSPECTOR_FACTORY
      }),
      name: ({ context }) => context.path
    });

    commands.addCommand(CommandIDs.openInspector, {
      label: trans.__('Inspect a Parquet File from This Computer'),
      execute({ path, isOnServer }) {
        const stored =
          typeof path === 'string'
            ? { path, isOnServer: isOnServer !== false }
            : undefined;
        const widget = new MainAreaWidget({
          content: createInspector(services, { stored })
        });
        widget.title.label = stored
          ? PathExt.basename(stored.path)
          : trans.__('Parquet Inspector');
        widget.title.icon = parquetIcon;
        // Notebook 7 has room for only one widget in its main area.
        shell.add(widget, labShell ? 'main' : 'right');
        shell.activateById(widget.id);
      }
    });
    palette?.addItem({
      command: CommandIDs.openInspector,
      category: trans.__('Parquet Encryption')
    });
  }
};
