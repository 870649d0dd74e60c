/** A file that is written under a hidden name, synced, then renamed. */
import { randomUUID } from 'node:crypto';
import type { Stats } from 'node:fs';
import * as fs from 'node:fs/promises';
import { dirname, join } from 'node:path';

import { totalLength } from '../core/bytes.js';
import { inBackground } from '../core/collections.js';
import { StorageError } from '../core/errors.js';
import { checkArrival, leftBehind } from '../core/io/files.js';
import type { ICreateOptions, IPendingFile } from '../core/io/storage.js';
import { fieldsOf } from '../core/json.js';
import { MIB } from '../core/limits.js';
import { quote } from '../core/names.js';
import { io, unlessMissing } from './io-errors.js';
import { realPath } from './links.js';
import { temporaries } from './temporaries.js';
import { writeAll } from './whole.js';

/** The disk works while we encrypt, so that the last sync has little left to do. */
const SYNC_EVERY = 16 * MIB;

/** Makes a rename durable. Windows cannot open a folder, and needs no such step. */
async function syncFolder(folder: string): Promise<void> {
  const handle = await fs.open(folder, 'r').catch(() => undefined);
  await handle?.sync().catch(() => undefined);
  await handle?.close();
}

function hiddenBeside(path: string): string {
  return join(dirname(path), `.parquet-seal-${randomUUID()}.tmp`);
}

/** Windows replaces no file that is open. One that Node holds can be moved aside, and goes once it is closed. */
async function replace(source: string, target: string): Promise<void> {
  try {
    await fs.rename(source, target);
  } catch (error) {
    if (process.platform !== 'win32' || fieldsOf(error).code !== 'EPERM') {
      throw error;
    }
    const aside = hiddenBeside(target);
    await fs.rename(target, aside);
    await fs.rename(source, target).catch(async (later: unknown) => {
      await fs.rename(aside, target);
      throw later;
    });
    await fs.unlink(aside).catch(() => {
      throw leftBehind(aside);
    });
  }
}

async function keepAccess(handle: fs.FileHandle, old: Stats): Promise<void> {
  // Only root may give a file away; anyone may keep a group that they belong to.
  await handle
    .chown(old.uid, old.gid)
    .catch(() => handle.chown(-1, old.gid).catch(() => undefined));
  await handle.chmod(old.mode & 0o777);
}

/** Innermost first. Windows refuses even a recursive `mkdir` of a drive's root. */
async function missingFolders(folder: string): Promise<string[]> {
  return dirname(folder) === folder || (await unlessMissing(fs.stat(folder)))
    ? []
    : [folder, ...(await missingFolders(dirname(folder)))];
}

export async function createPendingFile(
  path: string,
  options: ICreateOptions,
  onTemporary?: (path: string) => void
): Promise<IPendingFile> {
  // Through a link, the file that it points to is the one to replace.
  const target = await realPath(path);
  const old = await unlessMissing(fs.stat(target));
  if (old && !old.isFile()) {
    throw new StorageError(
      'io',
      `Could not write ${quote(path)}: it is a folder or a device. Name a file.`
    );
  }
  const made = await missingFolders(dirname(target));
  if (made.length > 0) {
    await fs.mkdir(made[0], {
      recursive: true,
      mode: options.private ? 0o700 : 0o777
    });
  }
  const temporary = hiddenBeside(target);
  onTemporary?.(temporary);
  temporaries.add(temporary);
  const handle = await fs.open(
    temporary,
    'wx',
    options.private || old ? 0o600 : 0o666
  );
  let unsynced = 0;
  let syncing = Promise.resolve();

  async function write(parts: Uint8Array[]): Promise<void> {
    // Through the handle, whose `close` waits: a bare descriptor could by then be another file's.
    await writeAll(parts, rest => handle.writev(rest));
    if ((unsynced += totalLength(parts)) >= SYNC_EVERY) {
      unsynced = 0;
      syncing = inBackground(syncing.then(() => handle.datasync()));
    }
  }

  async function commit(size?: number): Promise<void> {
    checkArrival(path, (await handle.stat()).size, size);
    // Plaintext does not inherit the wider permissions that ciphertext could afford.
    if (old && !options.private) {
      await keepAccess(handle, old);
    }
    await syncing;
    await handle.sync();
    await handle.close();
    await replace(temporary, target);
    temporaries.delete(temporary);
    await syncFolder(dirname(target));
  }

  return {
    write: parts => io('write', path, () => write(parts)),
    commit: size => io('write', path, () => commit(size)),
    async abort() {
      await handle.close().catch(() => undefined);
      await fs.rm(temporary, { force: true }).catch(() => {
        throw leftBehind(temporary);
      });
      temporaries.delete(temporary);
      // Their names may be a partition's values. One that something else has used stays.
      for (const folder of made) {
        await fs.rmdir(folder).catch(() => undefined);
      }
    }
  };
}
