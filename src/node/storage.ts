import { randomUUID } from 'node:crypto';
import type { Stats } from 'node:fs';
import * as fs from 'node:fs/promises';
import { dirname, join, sep } from 'node:path';

import { totalLength } from '../core/bytes.js';
import { inBackground } from '../core/collections.js';
import { isSealError, StorageError } from '../core/errors.js';
import { notFound } from '../core/io/files.js';
import type {
  ICreateOptions,
  IPendingFile,
  IReadableFile,
  IStorage
} from '../core/io/storage.js';
import { MIB } from '../core/limits.js';
import { quote } from '../core/names.js';
import { writeAll } from './write-all.js';

/** The disk works while we encrypt, so that the last sync has little left to do. */
const SYNC_EVERY = 16 * MIB;

const REASONS: Record<string, string | undefined> = {
  ENOSPC: 'the disk is full. Free some space',
  EDQUOT: 'the disk quota is used up. Free some space',
  EFBIG: 'the file would be larger than the system allows. Write smaller files',
  EACCES:
    'permission was denied. Check the permissions of the file and its folder',
  EROFS: 'the file system is read-only. Choose another place',
  EISDIR: 'it is a folder. Name a file'
};

/** The core's paths use `/` on every system. */
export function portablePath(path: string): string {
  return path.split(sep).join('/');
}

function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? 'unknown';
}

async function io<T>(
  action: 'read' | 'write',
  path: string,
  work: () => Promise<T>
): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (isSealError(error)) {
      throw error;
    }
    const code = codeOf(error);
    throw code === 'ENOENT' && action === 'read'
      ? notFound(path)
      : new StorageError(
          'io',
          `Could not ${action} ${quote(path)}: ${REASONS[code] ?? `the system answered ${code}. Check the path and the disk`}.`
        );
  }
}

async function unlessMissing<T>(promise: Promise<T>): Promise<T | undefined> {
  try {
    return await promise;
  } catch (error) {
    if (['ENOENT', 'ENOTDIR', 'ENAMETOOLONG'].includes(codeOf(error))) {
      return undefined;
    }
    throw error;
  }
}

async function listFiles(folder: string): Promise<string[]> {
  const files: string[] = [];
  for (const entry of await fs.readdir(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if ((entry.isSymbolicLink() ? await fs.stat(path) : entry).isDirectory()) {
      (await listFiles(path)).forEach(below =>
        files.push(`${entry.name}/${below}`)
      );
    } else {
      files.push(entry.name);
    }
  }
  return files;
}

async function readExactly(
  handle: fs.FileHandle,
  path: string,
  offset: number,
  length: number
): Promise<Uint8Array> {
  const bytes = new Uint8Array(Buffer.allocUnsafeSlow(length).buffer);
  for (let filled = 0; filled < length;) {
    const { bytesRead } = await handle.read(
      bytes,
      filled,
      length - filled,
      offset + filled
    );
    if (bytesRead === 0) {
      throw new StorageError(
        'io',
        `${quote(path)} changed while it was being read. Try again.`
      );
    }
    filled += bytesRead;
  }
  return bytes;
}

/** Makes a rename durable. Windows cannot open a folder, and needs no such step. */
async function syncFolder(folder: string): Promise<void> {
  const handle = await fs.open(folder, 'r').catch(() => undefined);
  await handle?.sync().catch(() => undefined);
  await handle?.close();
}

async function keepAccess(handle: fs.FileHandle, old: Stats): Promise<void> {
  // Only root may give a file away; anyone may keep a group that they belong to.
  await handle
    .chown(old.uid, old.gid)
    .catch(() => handle.chown(-1, old.gid).catch(() => undefined));
  await handle.chmod(old.mode & 0o777);
}

/** The local disk. A file is written under a hidden name, synced, then renamed. */
export class NodeStorage implements IStorage {
  constructor(private readonly _onTemporary?: (path: string) => void) {}

  async kind(path: string): Promise<'file' | 'folder' | null> {
    const stats = await io('read', path, () => unlessMissing(fs.stat(path)));
    return stats ? (stats.isDirectory() ? 'folder' : 'file') : null;
  }

  list(folder: string): Promise<string[]> {
    return io('read', folder, () => listFiles(folder));
  }

  remove(path: string): Promise<void> {
    return io('write', path, () => unlessMissing(fs.unlink(path)));
  }

  open(path: string): Promise<IReadableFile> {
    return io('read', path, async () => {
      const handle = await fs.open(path, 'r');
      return {
        size: (await handle.stat()).size,
        read: (offset, length) =>
          io('read', path, () => readExactly(handle, path, offset, length)),
        close: () => handle.close()
      };
    });
  }

  create(path: string, options: ICreateOptions): Promise<IPendingFile> {
    return io('write', path, async () => {
      // Through a link, the file that it points to is the one to replace.
      const target = (await unlessMissing(fs.realpath(path))) ?? path;
      const old = await unlessMissing(fs.stat(target));
      if (old && !old.isFile()) {
        throw new StorageError(
          'io',
          `Could not write ${quote(path)}: it is a folder or a device. Name a file.`
        );
      }
      await fs.mkdir(dirname(target), {
        recursive: true,
        mode: options.private ? 0o700 : 0o777
      });
      const temporary = join(
        dirname(target),
        `.parquet-seal-${randomUUID()}.tmp`
      );
      this._onTemporary?.(temporary);
      const handle = await fs.open(
        temporary,
        'wx',
        options.private || old ? 0o600 : 0o666
      );
      let unsynced = 0;
      let syncing = Promise.resolve();
      return {
        write: parts =>
          io('write', path, async () => {
            await writeAll(handle.fd, parts);
            if ((unsynced += totalLength(parts)) >= SYNC_EVERY) {
              unsynced = 0;
              syncing = inBackground(syncing.then(() => handle.datasync()));
            }
          }),
        commit: () =>
          io('write', path, async () => {
            // Plaintext does not inherit the wider permissions that ciphertext could afford.
            if (old && !options.private) {
              await keepAccess(handle, old);
            }
            await syncing;
            await handle.sync();
            await handle.close();
            await fs.rename(temporary, target);
            await syncFolder(dirname(target));
          }),
        async abort() {
          await handle.close();
          await fs.rm(temporary, { force: true });
        }
      };
    });
  }
}
