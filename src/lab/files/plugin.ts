import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { ICommandPalette, showErrorMessage } from '@jupyterlab/apputils';
import { IDocumentManager } from '@jupyterlab/docmanager';
import { FileDialog, IFileBrowserFactory } from '@jupyterlab/filebrowser';
import type { ReadonlyPartialJSONObject } from '@lumino/coreutils';

import { trans } from '../../views/i18n.js';
import { CommandIDs, INSPECTOR_FACTORY } from '../ids.js';
import { ISealServices } from '../services.js';
import type { IServices } from '../ui/lazy-view.js';
import { statIfPresent } from './contents-api.js';
import { followRenames } from './follow-renames.js';

export const filesPlugin: JupyterFrontEndPlugin<void> = {
  id: 'parquet-seal:files',
  description: 'Adds the commands that act on a file or a folder.',
  autoStart: true,
  requires: [ISealServices, IDocumentManager],
  optional: [IFileBrowserFactory, ICommandPalette],
  activate(
    { commands, shell },
    services: IServices,
    documents: IDocumentManager,
    browsers: IFileBrowserFactory | null,
    palette: ICommandPalette | null
  ) {
    followRenames(services.contents);

    /** The menu acts on the selection. The palette and the side bar prefer an open inspector, and ask if they have nothing. */
    async function pathsFor({
      path,
      isPalette
    }: ReadonlyPartialJSONObject): Promise<string[]> {
      const inspected =
        shell.currentWidget?.node.querySelector<HTMLElement>('[data-inspected]')
          ?.dataset.inspected;
      const known = path ?? (isPalette ? inspected : undefined);
      if (typeof known === 'string') {
        return [known];
      }
      const selected = [
        ...(browsers?.tracker.currentWidget?.selectedItems() ?? [])
      ].filter(({ type }) => !isPalette || type !== 'notebook');
      const title = trans.__('Choose a Parquet file');
      const items =
        selected.length > 0
          ? selected
          : (await FileDialog.getOpenFiles({ manager: documents, title }))
              .value;
      return (items ?? []).map(item => item.path);
    }

    async function inspect(path: string, options: unknown): Promise<void> {
      // Whatever is wrong with the path, opening it as a document will say.
      const model = await statIfPresent(services.contents, path).catch(
        () => undefined
      );
      await (model?.type === 'directory'
        ? commands.execute(CommandIDs.openInspector, { path })
        : commands.execute('docmanager:open', {
            path,
            factory: INSPECTOR_FACTORY,
            options: options as never
          }));
    }

    const labels = {
      inspect: [trans.__('Inspect'), trans.__('Inspect a Parquet File')],
      encrypt: [trans.__('Encrypt…'), trans.__('Encrypt a Parquet File…')],
      decrypt: [trans.__('Decrypt…'), trans.__('Decrypt a Parquet File…')],
      verify: [trans.__('Verify'), trans.__('Verify a Parquet File')],
      share: [
        trans.__('Share Columns…'),
        trans.__('Share Columns of a Parquet File…')
      ],
      audit: [
        trans.__('Audit'),
        trans.__('Audit This Folder for Values in the Clear')
      ],
      rotate: [
        trans.__('Rotate Keys…'),
        trans.__('Rotate the Keys of Parquet Files…')
      ]
    };
    for (const name of Object.keys(labels) as (keyof typeof labels)[]) {
      commands.addCommand(CommandIDs[name], {
        label: ({ isPalette }) => labels[name][isPalette ? 1 : 0],
        async execute(args) {
          const [path, ...others] =
            name === 'audit' && args.isPalette
              ? [browsers?.tracker.currentWidget?.model.path ?? '']
              : await pathsFor(args);
          if (others.length > 0) {
            await showErrorMessage(
              trans.__('%1 items are selected', others.length + 1),
              trans.__(
                'Nothing was done. Select one file, or the folder that holds them.'
              )
            );
          } else if (path !== undefined) {
            await (name === 'inspect'
              ? inspect(path, args.options)
              : (await import('./actions.js')).runAction(
                  services,
                  name,
                  path,
                  args.column as string | undefined
                ));
          }
        }
      });
      palette?.addItem({
        command: CommandIDs[name],
        args: { isPalette: true },
        category: trans.__('Parquet Encryption')
      });
    }
  }
};
