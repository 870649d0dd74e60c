import type { Contents } from '@jupyterlab/services';
import type { Signal } from '@lumino/signaling';

import { concat, EMPTY, toBase64, totalLength } from '../../core/bytes.js';
import { checkArrival, leftBehind } from '../../core/io/files.js';
import { baseName, sibling, type IPendingFile } from '../../core/io/storage.js';
import { randomId } from '../ids.js';
import {
  download,
  io,
  mayBeLink,
  statIfPresent,
  TEMPORARY_PREFIX
} from './contents-api.js';

/** Uploads are base64 in JSON, built on the page's thread: small ones keep it responsive. */
const CHUNK_SIZE = 2 ** 19;
const LAST_CHUNK = -1;

/** A file on its way through the contents API, which gives no sign when it ignores `chunk`. */
export class ContentsUpload implements IPendingFile {
  private readonly _temporary: string;
  private _waiting: Uint8Array[] = [];
  private _chunks = 0;
  private _writing: Promise<void> = Promise.resolve();
  /** Found out with the first two chunks. Where it does not, the file goes in one request. */
  private _serverAppends?: boolean;

  /**
   * @param _madeFolders - Those that were made for the file, innermost first.
   * @param _staysWhole - For a link: a rename would replace it, and leave its file as it was.
   */
  constructor(
    private readonly _contents: Contents.IManager,
    private readonly _path: string,
    private readonly _madeFolders: readonly string[],
    private readonly _staysWhole: boolean
  ) {
    this._temporary = sibling(_path, `${TEMPORARY_PREFIX}${randomId()}.tmp`);
  }

  write(parts: Uint8Array[]): Promise<void> {
    this._waiting.push(...parts);
    this._writing = io(this._path, async () => {
      if (
        !this._staysWhole &&
        this._serverAppends === undefined &&
        totalLength(this._waiting) > 2 * CHUNK_SIZE
      ) {
        const all = concat(this._waiting);
        await this._sendChunk();
        await this._sendChunk();
        this._serverAppends =
          (await this._sizeOf(this._temporary)) === 2 * CHUNK_SIZE;
        this._waiting = this._serverAppends ? this._waiting : [all];
      }
      while (this._serverAppends && totalLength(this._waiting) > CHUNK_SIZE) {
        await this._sendChunk();
      }
    });
    return this._writing;
  }

  commit(size?: number): Promise<void> {
    return io(this._path, async () => {
      const rest = concat(this._waiting);
      if (this._serverAppends === undefined) {
        // The server makes one save atomic, and keeps the old file's links and permissions.
        checkArrival(this._path, rest.length, size);
        await this._save(this._path, rest);
        return checkArrival(this._path, await this._sizeOf(this._path), size);
      }
      await this._save(
        this._temporary,
        rest,
        this._serverAppends ? LAST_CHUNK : undefined
      );
      checkArrival(this._path, await this._sizeOf(this._temporary), size);
      await this._moveOver();
    });
  }

  async abort(): Promise<void> {
    // A later chunk would bring the file back.
    await this._writing.catch(() => undefined);
    if (this._chunks > 0) {
      // It may hold plaintext, and the server may keep it in the trash.
      await this._save(this._temporary, EMPTY, 1).catch(() => undefined);
      await this._discard(this._temporary);
    }
    for (const folder of this._madeFolders) {
      // A server may delete a folder with all that is in it.
      const listed = await this._contents.get(folder).catch(() => undefined);
      if ((listed?.content as unknown[] | undefined)?.length === 0) {
        await this._contents.delete(folder).catch(() => undefined);
      }
    }
  }

  private async _sendChunk(): Promise<void> {
    const joined = concat(this._waiting);
    this._waiting = [joined.subarray(CHUNK_SIZE)];
    await this._save(
      this._temporary,
      joined.subarray(0, CHUNK_SIZE),
      ++this._chunks
    );
  }

  /** The contents API does not rename onto a file that exists. */
  private async _moveOver(): Promise<void> {
    const { _contents: contents, _path: path } = this;
    const aside =
      (await statIfPresent(contents, path)) &&
      (await contents.rename(path, `${this._temporary}.old`));
    const placed = await contents
      .rename(this._temporary, path)
      .catch(async (error: unknown) => {
        await (aside && contents.rename(aside.path, path));
        throw error;
      });
    if (aside) {
      // Open documents have followed the old file aside. This brings them to the new one.
      (contents.fileChanged as Signal<unknown, Contents.IChangedArgs>).emit({
        type: 'rename',
        oldValue: aside,
        newValue: placed
      });
      await this._discard(aside.path);
    }
  }

  private async _discard(path: string): Promise<void> {
    try {
      if (await statIfPresent(this._contents, path)) {
        await this._contents.delete(path);
      }
    } catch {
      throw leftBehind(path);
    }
  }

  /** A manager need not tell a file's size, and gives a link's own; then only the content does. */
  private async _sizeOf(path: string): Promise<number> {
    const model = await this._contents.get(path, { content: false });
    return (
      (mayBeLink(model) ? undefined : model.size) ??
      (await download(this._contents, path)).length
    );
  }

  private async _save(
    path: string,
    bytes: Uint8Array,
    chunk?: number
  ): Promise<void> {
    await this._contents.save(path, {
      type: 'file',
      format: 'base64',
      name: baseName(path),
      content: toBase64(bytes),
      chunk
    });
  }
}
