import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { Notification } from '@jupyterlab/apputils';
import { ISettingRegistry } from '@jupyterlab/settingregistry';
import { ITranslator } from '@jupyterlab/translation';
import { Token } from '@lumino/coreutils';

import { setTranslations, trans } from '../views/i18n.js';
import { FileNews } from '../views/news.js';
import { KeySources } from './inspector/key-sources.js';
import { watchIdle } from './keys/idle.js';
import { SealSession, type IPreferences } from './session.js';
import { IKmsRegistry } from './tokens.js';
import type { IServices } from './ui/lazy-view.js';

const SETTINGS_ID = 'parquet-seal:plugin';

export const ISealServices = new Token<IServices>(
  'parquet-seal:ISealServices',
  'What the plugins of parquet-seal share.'
);

export const servicesPlugin: JupyterFrontEndPlugin<IServices> = {
  id: SETTINGS_ID,
  description: "Holds this tab's keys and its browser engine.",
  autoStart: true,
  provides: ISealServices,
  optional: [ISettingRegistry, ITranslator],
  async activate(
    app,
    registry: ISettingRegistry | null,
    translator: ITranslator | null
  ) {
    if (translator) {
      setTranslations(translator.load('parquet_seal'));
    }
    const session = new SealSession();
    // Awaited, so that no cell runs before the default properties are in force.
    const settings = await registry?.load(SETTINGS_ID);
    const applySettings = (): void =>
      settings &&
      session.setPreferences(settings.composite as unknown as IPreferences);
    applySettings();
    settings?.changed.connect(applySettings);
    watchIdle(
      () => session.preferences.lockAfterIdleMinutes,
      () => {
        if (session.hasSecrets) {
          session.lock();
          Notification.info(
            trans.__('The Parquet keys were locked, as this tab was idle.')
          );
        }
      }
    );
    return {
      session,
      contents: app.serviceManager.contents,
      commands: app.commands,
      news: new FileNews(),
      keySources: new KeySources()
    };
  }
};

export const kmsRegistryPlugin: JupyterFrontEndPlugin<IKmsRegistry> = {
  id: 'parquet-seal:kms-registry',
  description: 'Lets other extensions add key services.',
  provides: IKmsRegistry,
  requires: [ISealServices],
  activate: (_, { session }: IServices) => ({
    register: (name, client) => session.register(name, client)
  })
};
