import {
  ILayoutRestorer,
  type JupyterFrontEndPlugin
} from '@jupyterlab/application';
import { ICommandPalette } from '@jupyterlab/apputils';
import { INotebookTracker } from '@jupyterlab/notebook';
import * as React from 'react';

import { trans } from '../../views/i18n.js';
import { keyIcon } from '../icons.js';
import { CommandIDs } from '../ids.js';
import { ISealServices } from '../services.js';
import { LazyView, type IServices } from '../ui/lazy-view.js';

const PanelView = React.lazy(async () => ({
  default: (await import('./panel-view.js')).PanelView
}));

export const panelPlugin: JupyterFrontEndPlugin<void> = {
  id: 'parquet-seal:panel',
  description: 'Adds the key panel to the side bar.',
  autoStart: true,
  requires: [ISealServices],
  optional: [INotebookTracker, ILayoutRestorer, ICommandPalette],
  activate(
    { shell, commands },
    services: IServices,
    notebooks: INotebookTracker | null,
    restorer: ILayoutRestorer | null,
    palette: ICommandPalette | null
  ) {
    const { session } = services;
    const panel = new LazyView(services, 'jp-ParquetSeal-panel');
    panel.id = 'parquet-seal-keys';
    panel.title.icon = keyIcon;
    panel.title.caption = trans.__('Parquet Encryption');
    panel.node.setAttribute('role', 'region');
    panel.node.setAttribute('aria-label', panel.title.caption);
    // The side bar is laid out before the styles are loaded.
    panel.node.style.minWidth = 'var(--jp-sidebar-min-width, 250px)';
    panel.content = <PanelView notebooks={notebooks} />;
    shell.add(panel, 'left', { rank: 450 });
    restorer?.add(panel, panel.id);

    let asked = 0;
    commands.addCommand(CommandIDs.showKeys, {
      label: trans.__('Show Parquet Keys'),
      execute({ unfold }) {
        if (unfold) {
          panel.content = (
            <PanelView notebooks={notebooks} keysAskedFor={++asked} />
          );
        }
        shell.activateById(panel.id);
      }
    });
    commands.addCommand(CommandIDs.lock, {
      label: trans.__('Lock Parquet Keys'),
      execute: () => session.lockAllTabs()
    });
    commands.addCommand(CommandIDs.unlock, {
      label: trans.__('Unlock the Saved Parquet Keyring…'),
      isEnabled: () => session.saved.isLocked,
      execute: async () =>
        (await import('./keyring-dialogs.js')).unlockKeyring(services)
    });
    commands.addCommand(CommandIDs.protect, {
      label: trans.__('Protect a Table…'),
      async execute() {
        const notebook = notebooks?.currentWidget;
        await (notebook && notebook === shell.currentWidget
          ? (await import('../jobs/protect-frame.js')).protectFrame(
              services,
              notebook
            )
          : commands.execute(CommandIDs.encrypt, { isPalette: true }));
      }
    });
    for (const command of [
      CommandIDs.protect,
      CommandIDs.showKeys,
      CommandIDs.lock,
      CommandIDs.unlock
    ]) {
      palette?.addItem({ command, category: panel.title.caption });
    }
  }
};
