/** The Jupyter server's files, or JupyterLite's, as the core's storage. */
import { ServerConnection, type Contents } from '@jupyterlab/services';

import { StorageError } from '../../core/errors.js';
import { changedWhileRead, notFound } from '../../core/io/files.js';
import {
  joinPath,
  sibling,
  type IPendingFile,
  type IReadableFile,
  type IStorage
} from '../../core/io/storage.js';
import { quote } from '../../core/names.js';
import { ContentsUpload } from './contents-upload.js';
import { download, io, mayBeLink, statIfPresent } from './contents-api.js';

/** A file of this size costs less in one request than in parts. A link, whose own size is given, counts as one. */
const SMALL_SIZE = 2 ** 21;

export class ContentsStorage implements IStorage {
  /** The server fails where two requests make one folder at once. */
  private _lastFolder: Promise<unknown> = Promise.resolve();

  constructor(private readonly _contents: Contents.IManager) {}

  async kind(path: string): Promise<'file' | 'folder' | null> {
    const model = await this._stat(path);
    return model ? (model.type === 'directory' ? 'folder' : 'file') : null;
  }

  async list(folder: string): Promise<string[]> {
    const children = (await io(folder, () => this._contents.get(folder)))
      .content as Contents.IModel[];
    const below = children.map(async ({ name, type }) =>
      type === 'directory'
        ? (await this.list(joinPath(folder, name))).map(
            path => `${name}/${path}`
          )
        : [name]
    );
    return (await Promise.all(below)).flat();
  }

  async remove(path: string): Promise<void> {
    if ((await this.kind(path)) === 'file') {
      await io(path, () => this._contents.delete(path));
    }
  }

  async open(path: string): Promise<IReadableFile> {
    const model = await this._stat(path);
    if (!model) {
      throw notFound(path);
    }
    const url = await io(path, () => this._contents.getDownloadUrl(path));
    const { size } = model;
    let whole =
      size && size > SMALL_SIZE
        ? undefined
        : await io(path, async () =>
            size
              ? this._wholeFrom(await this._fetch(url, 'bytes=0-'), path, size)
              : download(this._contents, path)
          );
    const read = async (
      offset: number,
      length: number
    ): Promise<Uint8Array> => {
      if (!whole && length > 0) {
        const response = await this._fetch(
          url,
          `bytes=${offset}-${offset + length - 1}`
        );
        if (response.status === 206) {
          return new Uint8Array(await response.arrayBuffer());
        }
        // JupyterLite, and some proxies, give the whole file or nothing.
        whole = await this._wholeFrom(response, path, size);
      }
      return whole?.slice(offset, offset + length) ?? new Uint8Array(0);
    };
    return {
      size: whole?.length ?? size ?? 0,
      read: (offset, length) =>
        io(path, async () => {
          const bytes = await read(offset, length);
          if (bytes.length !== length) {
            throw changedWhileRead(path);
          }
          return bytes;
        }),
      close: async () => undefined
    };
  }

  async create(path: string): Promise<IPendingFile> {
    const old = await this._stat(path);
    if (old?.type === 'directory') {
      throw new StorageError(
        'io',
        `Could not write ${quote(path)}: it is a folder. Name a file.`
      );
    }
    const making = this._lastFolder.then(() =>
      this._makeFolder(sibling(path, '').slice(0, -1))
    );
    this._lastFolder = making.catch(() => undefined);
    return new ContentsUpload(
      this._contents,
      path,
      await making,
      mayBeLink(old)
    );
  }

  private async _wholeFrom(
    response: Response,
    path: string,
    size?: number
  ): Promise<Uint8Array> {
    const bytes = response.ok
      ? new Uint8Array(await response.arrayBuffer())
      : undefined;
    return bytes && bytes.length === size
      ? bytes
      : download(this._contents, path);
  }

  private _fetch(url: string, range: string): Promise<Response> {
    const { serverSettings } = this._contents;
    // A cached part could be of the file that was here before.
    const request: RequestInit = {
      headers: { Range: range },
      cache: 'no-store'
    };
    return url.startsWith(serverSettings.baseUrl)
      ? ServerConnection.makeRequest(url, request, serverSettings)
      : fetch(url, request);
  }

  /** Gives the folders that were missing, innermost first. */
  private async _makeFolder(folder: string): Promise<string[]> {
    if (folder === '' || (await this._stat(folder))) {
      return [];
    }
    const above = await this._makeFolder(sibling(folder, '').slice(0, -1));
    await io(folder, () => this._contents.save(folder, { type: 'directory' }));
    return [folder, ...above];
  }

  private _stat(path: string): Promise<Contents.IModel | undefined> {
    return io(path, () =>
      statIfPresent(this._contents, path).catch(async (error: unknown) => {
        // Below a file there is nothing, which the server reports as its own failure.
        const above = await statIfPresent(
          this._contents,
          sibling(path, '').slice(0, -1)
        );
        if (above && above.type !== 'directory') {
          return undefined;
        }
        throw error;
      })
    );
  }
}
