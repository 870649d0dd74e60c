/** The Jupyter server's files, or JupyterLite's, as the core's storage. */
import { ServerConnection, type Contents } from '@jupyterlab/services';

import { concat, fromBase64, toBase64, totalLength } from '../../core/bytes.js';
import { messageOf, StorageError } from '../../core/errors.js';
import { notFound } from '../../core/io/files.js';
import {
  joinPath,
  sibling,
  type IPendingFile,
  type IReadableFile,
  type IStorage
} from '../../core/io/storage.js';
import { quote } from '../../core/names.js';
import { randomId } from '../ids.js';
import { statIfPresent, TEMPORARY_PREFIX } from './stat.js';

/** Uploads are base64 in JSON, built on the page's thread: small ones keep it responsive. */
const UPLOAD_SIZE = 2 ** 19;
const LAST_CHUNK = -1;

async function io<T>(path: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof StorageError
      ? error
      : new StorageError(
          'io',
          `Could not read or write ${quote(path)}: ${messageOf(error)}. Check the connection to the server.`
        );
  }
}

export class ContentsStorage implements IStorage {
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
    if (await this._stat(path)) {
      await io(path, () => this._contents.delete(path));
    }
  }

  async open(path: string): Promise<IReadableFile> {
    const model = await this._stat(path);
    if (!model) {
      throw notFound(path);
    }
    const url = await io(path, () => this._contents.getDownloadUrl(path));
    // JupyterLite, and some proxies, give the whole file or nothing.
    let whole: Uint8Array | undefined =
      typeof model.size === 'number'
        ? undefined
        : await io(path, () => this._download(path));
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
        const bytes = response.ok
          ? new Uint8Array(await response.arrayBuffer())
          : undefined;
        whole =
          bytes?.length === model.size ? bytes : await this._download(path);
      }
      return whole?.slice(offset, offset + length) ?? new Uint8Array(0);
    };
    return {
      size: whole?.length ?? model.size ?? 0,
      read: (offset, length) => io(path, () => read(offset, length)),
      close: async () => undefined
    };
  }

  async create(path: string): Promise<IPendingFile> {
    await this._makeFolder(sibling(path, '').slice(0, -1));
    const temporary = sibling(path, `${TEMPORARY_PREFIX}${randomId()}.tmp`);
    let waiting: Uint8Array[] = [];
    let chunks = 0;
    return {
      write: async parts => {
        waiting.push(...parts);
        while (totalLength(waiting) > UPLOAD_SIZE) {
          const joined = concat(waiting);
          waiting = [joined.subarray(UPLOAD_SIZE)];
          await this._upload(
            temporary,
            joined.subarray(0, UPLOAD_SIZE),
            ++chunks
          );
        }
      },
      commit: async () => {
        // The server makes a save of one request atomic.
        await this._upload(
          chunks === 0 ? path : temporary,
          concat(waiting),
          chunks === 0 ? undefined : LAST_CHUNK
        );
        if (chunks > 0) {
          await io(path, () => this._moveOver(temporary, path));
        }
      },
      abort: () => this.remove(temporary)
    };
  }

  /** The contents API does not rename onto a file that exists. */
  private async _moveOver(temporary: string, path: string): Promise<void> {
    const aside =
      (await this._stat(path)) &&
      (await this._contents.rename(path, `${temporary}.old`));
    try {
      await this._contents.rename(temporary, path);
    } catch (error) {
      await (aside && this._contents.rename(aside.path, path));
      throw error;
    }
    await (aside && this._contents.delete(aside.path));
  }

  private async _upload(
    path: string,
    bytes: Uint8Array,
    chunk?: number
  ): Promise<void> {
    await io(path, () =>
      this._contents.save(path, {
        type: 'file',
        format: 'base64',
        name: path.split('/').at(-1),
        content: toBase64(bytes),
        chunk
      })
    );
  }

  private async _download(path: string): Promise<Uint8Array> {
    const { content } = (await this._contents.get(path, {
      type: 'file',
      format: 'base64'
    })) as { content: string };
    const bytes = fromBase64(content.replace(/\s/g, ''));
    if (!bytes) {
      throw new Error('the server did not send it as base64');
    }
    return bytes;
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

  private async _makeFolder(folder: string): Promise<void> {
    if (folder !== '' && !(await this._stat(folder))) {
      await this._makeFolder(sibling(folder, '').slice(0, -1));
      await io(folder, () =>
        this._contents.save(folder, { type: 'directory' })
      );
    }
  }

  private _stat(path: string): Promise<Contents.IModel | undefined> {
    return io(path, () => statIfPresent(this._contents, path));
  }
}
