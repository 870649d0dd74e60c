/** The inspector's two backends in JupyterLab: the tab's own worker, and a notebook's kernel. */
import type { IBackend } from '../../views/backend.js';
import { FileNews } from '../../views/news.js';
import { runOnFiles } from '../files/run.js';
import { randomId } from '../ids.js';
import type { IServices } from '../ui/lazy-view.js';
import type { IKeySource } from './key-sources.js';

function backend(
  { session }: IServices,
  news: FileNews,
  run: IBackend['run']
): IBackend {
  const id = randomId();
  return {
    news,
    run,
    changed: session.changed,
    get scope() {
      return JSON.stringify([id, session.scope, session.layers]);
    }
  };
}

export function tabBackend(
  services: IServices,
  dropped?: readonly File[]
): IBackend {
  // A dropped file only shares its name with those of the server.
  return backend(
    services,
    dropped ? new FileNews() : services.news,
    ({ operation, path, options, prefix }, watcher) => {
      // The plan's prefix is for files yet to be written; and here a plain file is to be shown, not refused.
      const properties = {
        'seal.aad.prefix': prefix ?? null,
        'seal.require.encryption': false
      };
      return runOnFiles(
        services,
        { path, dropped, properties },
        operation,
        options,
        watcher
      );
    }
  );
}

/** @param isOnServer - Otherwise `root` is a name that only the kernel can reach, such as a URL. */
export function kernelBackend(
  services: IServices,
  { notebook, output }: IKeySource,
  root: string,
  isOnServer: boolean
): IBackend {
  return backend(services, services.news, (request, watcher) =>
    notebook.ask({ ...request, root, isOnServer, output }, watcher)
  );
}
