import { showErrorMessage } from '@jupyterlab/apputils';
import type { Contents } from '@jupyterlab/services';
import { ReactWidget } from '@jupyterlab/ui-components';
import type { CommandRegistry } from '@lumino/commands';
import type { Message } from '@lumino/messaging';
import * as React from 'react';
import type { FileNews } from '../../views/news.js';
import { ErrorDisplay } from '../../views/ui/error-display.js';
import type { KeySources } from '../inspector/key-sources.js';

import type { SealSession } from '../session.js';

/** What every view can reach. */
export interface IServices {
  session: SealSession;
  contents: Contents.IManager;
  commands: CommandRegistry;
  news: FileNews;
  keySources: KeySources;
}

export const ServicesContext = React.createContext<IServices | null>(null);

/** A widget whose React content, and so its code, is loaded only once it is shown. */
export class LazyView extends ReactWidget {
  private _content: React.ReactElement | null = null;
  private _wasShown = false;

  constructor(
    protected readonly services: IServices,
    className: string
  ) {
    super();
    this.addClass('jp-ParquetSeal');
    this.addClass(className);
  }

  set content(content: React.ReactElement) {
    this._content = content;
    this.update();
  }

  protected override onAfterShow(message: Message): void {
    super.onAfterShow(message);
    this.update();
  }

  protected render(): React.ReactElement | null {
    this._wasShown ||= this.isVisible;
    return this._wasShown ? (
      <ServicesContext.Provider value={this.services}>
        <ErrorDisplay.Provider value={showErrorMessage}>
          <React.Suspense>{this._content}</React.Suspense>
        </ErrorDisplay.Provider>
      </ServicesContext.Provider>
    ) : null;
  }
}
