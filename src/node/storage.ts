import {
  closeSync,
  constants,
  fstatSync,
  openSync,
  read,
  readSync
} from 'node:fs';
import * as fs from 'node:fs/promises';
import { join, sep } from 'node:path';
import { promisify } from 'node:util';

import { changedWhileRead } from '../core/io/files.js';
import type {
  ICreateOptions,
  IListOptions,
  IPendingFile,
  IPlace,
  IReadableFile,
  IStorage
} from '../core/io/storage.js';
import { io, unlessMissing } from './io-errors.js';
import { realPath } from './links.js';
import { createPendingFile } from './pending-file.js';
import { readExactly, SMALL_TRANSFER } from './whole.js';

const readInBackground = promisify(read);

/** The core's paths use `/` on every system. */
export function portablePath(path: string): string {
  return path.split(sep).join('/');
}

/** @param above - The real paths of the folders that led here. A link back to one adds no file. */
async function listFiles(
  folder: string,
  options: IListOptions,
  above: string[] = []
): Promise<string[]> {
  const real = await fs.realpath(folder);
  if (above.includes(real)) {
    return [];
  }
  const files: string[] = [];
  for (const entry of await fs.readdir(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    const mayBeMisnamed =
      options.keepsMisnamed && entry.name.includes('\ufffd');
    const target =
      entry.isSymbolicLink() || mayBeMisnamed
        ? await unlessMissing(fs.stat(path), 'ELOOP')
        : entry;
    if (target?.isDirectory()) {
      (await listFiles(path, options, [...above, real])).forEach(below =>
        files.push(`${entry.name}/${below}`)
      );
    } else {
      files.push(entry.name);
    }
  }
  return files;
}

/** The local disk. */
export class NodeStorage implements IStorage {
  constructor(private readonly _onTemporary?: (path: string) => void) {}

  async kind(path: string): Promise<'file' | 'folder' | null> {
    const stats = await io('read', path, () => unlessMissing(fs.stat(path)));
    return stats ? (stats.isDirectory() ? 'folder' : 'file') : null;
  }

  list(folder: string, options: IListOptions = {}): Promise<string[]> {
    return io('read', folder, () => listFiles(folder, options));
  }

  locate(path: string): Promise<IPlace> {
    return io('read', path, async () => {
      const stats = await unlessMissing(fs.stat(path));
      return {
        path: portablePath(await realPath(path)),
        ...(stats?.isFile() && stats.nlink > 1 && { keptBy: 'hard links' })
      };
    });
  }

  remove(path: string): Promise<void> {
    return io('write', path, () => unlessMissing(fs.unlink(path)));
  }

  open(path: string): Promise<IReadableFile> {
    return io('read', path, async () => {
      // A named pipe would wait for a writer for ever.
      const descriptor = openSync(
        path,
        constants.O_RDONLY | constants.O_NONBLOCK
      );
      const underWay = new Set<Promise<unknown>>();
      let isOpen = true;

      async function readSome(
        into: Uint8Array,
        at: number
      ): Promise<{ bytesRead: number }> {
        // Once closed, its number may be another file's.
        if (!isOpen || into.length <= SMALL_TRANSFER) {
          const { length } = into;
          return {
            bytesRead: isOpen ? readSync(descriptor, into, 0, length, at) : 0
          };
        }
        const reading = readInBackground(descriptor, into, 0, into.length, at);
        underWay.add(reading);
        return reading.finally(() => underWay.delete(reading));
      }

      return {
        size: fstatSync(descriptor).size,
        read: (offset, length) =>
          io('read', path, async () => {
            const bytes = await readExactly(length, (into, done) =>
              readSome(into, offset + done)
            );
            if (!bytes) {
              throw changedWhileRead(path);
            }
            return bytes;
          }),
        async close() {
          if (isOpen) {
            isOpen = false;
            await Promise.allSettled(underWay);
            closeSync(descriptor);
          }
        }
      };
    });
  }

  create(path: string, options: ICreateOptions): Promise<IPendingFile> {
    return io('write', path, () =>
      createPendingFile(path, options, this._onTemporary)
    );
  }
}
