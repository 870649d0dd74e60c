/** The inspector outside our JupyterLab extension. The widget's loader fetches this from the kernel. */
import * as React from 'react';
import { createRoot } from 'react-dom/client';

import type { IBackend } from '../views/backend.js';
import { trans } from '../views/i18n.js';
import type { TabName } from '../views/inspector/file-view.js';
import { Inspector } from '../views/inspector/inspector.js';
import { KernelJobs, type FromKernel } from '../views/kernel-jobs.js';
import { FileNews, type INews } from '../views/news.js';

type Message = FromKernel | { kind: 'learned'; path: string; news: INews };

/** The part of anywidget's model that we use. */
interface IModel {
  send(message: object): void;
  on(event: string, listener: (message: Message) => void): void;
  off(event: string, listener: (message: Message) => void): void;
}

/** What the kernel says of the widget's subject. None of it is the widget's state. */
interface IGreeting {
  path: string;
  tab: TabName;
  style: string;
  /** What the call that made this output had found. */
  news: INews;
}

/** All widgets of a page share it, as they may show one file. */
const news = new FileNews();

export function show(
  model: IModel,
  element: HTMLElement,
  greeting: IGreeting
): () => void {
  const jobs = new KernelJobs(message => model.send(message));
  const receive = (message: Message): void =>
    message.kind === 'learned'
      ? news.learn(message.path, message.news)
      : jobs.receive(message);
  const backend: IBackend = {
    news,
    scope: Math.random().toString(36),
    run: (request, watcher) => jobs.run(request, watcher)
  };
  news.learn(greeting.path, greeting.news);
  model.on('msg:custom', receive);

  const hasTheme =
    getComputedStyle(document.body).getPropertyValue('--jp-layout-color1') !==
    '';
  const root = createRoot(element);
  root.render(
    <div
      className="jp-ParquetSeal jp-ParquetSeal-inspector jp-ParquetSeal-widget"
      data-own-theme={!hasTheme || undefined}
      // Else a notebook takes the arrow keys for moving between cells.
      data-lm-suppress-shortcuts="true"
    >
      <style>{greeting.style}</style>
      <div className="jp-ParquetSeal-spread jp-ParquetSeal-local">
        <bdi>{greeting.path.split('/').at(-1)}</bdi>
        <span>{trans.__('With the keys of this notebook’s kernel')}</span>
      </div>
      <Inspector
        backend={backend}
        path={greeting.path}
        firstTab={greeting.tab}
      />
    </div>
  );
  return () => {
    root.unmount();
    model.off('msg:custom', receive);
  };
}
