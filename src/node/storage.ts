import * as fs from 'node:fs/promises';
import { join, sep } from 'node:path';

import { changedWhileRead } from '../core/io/files.js';
import type {
  ICreateOptions,
  IPendingFile,
  IPlace,
  IReadableFile,
  IStorage
} from '../core/io/storage.js';
import { io, unlessMissing } from './io-errors.js';
import { realPath } from './links.js';
import { createPendingFile } from './pending-file.js';
import { readExactly } from './whole.js';

/** The core's paths use `/` on every system. */
export function portablePath(path: string): string {
  return path.split(sep).join('/');
}

async function listFiles(folder: string): Promise<string[]> {
  const files: string[] = [];
  for (const entry of await fs.readdir(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    const target = entry.isSymbolicLink()
      ? await unlessMissing(fs.stat(path))
      : entry;
    if (target?.isDirectory()) {
      (await listFiles(path)).forEach(below =>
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

  list(folder: string): Promise<string[]> {
    return io('read', folder, () => listFiles(folder));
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
      const handle = await fs.open(path, 'r');

      async function read(offset: number, length: number): Promise<Uint8Array> {
        const bytes = await readExactly(length, (into, done) =>
          handle.read(into, 0, into.length, offset + done)
        );
        if (!bytes) {
          throw changedWhileRead(path);
        }
        return bytes;
      }

      return {
        size: (await handle.stat()).size,
        read: (offset, length) => io('read', path, () => read(offset, length)),
        close: () => handle.close()
      };
    });
  }

  create(path: string, options: ICreateOptions): Promise<IPendingFile> {
    return io('write', path, () =>
      createPendingFile(path, options, this._onTemporary)
    );
  }
}
