import { totalLength } from '../bytes.js';
import {
  messageOf,
  reviveError,
  StorageError,
  toSealError,
  type SealError
} from '../errors.js';
import { quote } from '../names.js';
import {
  baseName,
  sibling,
  type IByteSink,
  type IByteSource,
  type ICreateOptions,
  type IStorage
} from './storage.js';

export function notFound(path: string): StorageError {
  return new StorageError(
    'not_found',
    `There is no file or folder at ${quote(path)}. Check the path.`
  );
}

export function changedWhileRead(path: string): StorageError {
  return new StorageError(
    'io',
    `${quote(path)} changed while it was being read. Try again.`
  );
}

export async function withSource<T>(
  storage: IStorage,
  path: string,
  use: (source: IByteSource) => Promise<T>
): Promise<T> {
  const file = await storage.open(path);
  try {
    return await use(file);
  } finally {
    await file.close();
  }
}

export function leftBehind(path: string): StorageError {
  return new StorageError(
    'io',
    `${quote(path)} could not be removed, and may hold plaintext. Delete it.`
  );
}

export function checkArrival(
  path: string,
  stored: number,
  written = stored
): void {
  if (stored !== written) {
    throw new StorageError(
      'io',
      `Could not write ${quote(path)}: ${stored} of its ${written} bytes arrived. Check the storage and its free space.`
    );
  }
}

/** The same error, and what the failed job has left. */
export function withAftermath(error: unknown, aftermath: string): SealError {
  const { code, message } = toSealError(error);
  return reviveError({ code, message: `${message} ${aftermath}` });
}

export interface IReplaceOptions extends ICreateOptions {
  /** Its name was drawn at random, so no link, checksum or key material is there to look for. */
  hasNewName?: boolean;
}

/** Create or replace a file with what `fill` writes. On failure the old file stays. */
export async function replaceFile<T>(
  storage: IStorage,
  path: string,
  { hasNewName, ...options }: IReplaceOptions,
  fill: (sink: IByteSink) => Promise<T>
): Promise<T> {
  const file = await storage.create(path, options);
  try {
    let size = 0;
    const result = await fill({
      write(parts) {
        size += totalLength(parts);
        return file.write(parts);
      }
    });
    if (!hasNewName) {
      await removeChecksum(storage, path);
    }
    await file.commit(size);
    // A storage that does not take the size can only be checked afterwards.
    if (file.commit.length === 0) {
      checkArrival(
        path,
        await withSource(storage, path, async stored => stored.size),
        size
      );
    }
    return result;
  } catch (error) {
    await file.abort().catch((failure: unknown) => {
      // After a cancellation, it is the host that cleans up.
      if (toSealError(failure).code !== 'cancelled') {
        throw withAftermath(error, messageOf(failure));
      }
    });
    throw error;
  }
}

export async function removeFile(
  storage: IStorage,
  path: string
): Promise<void> {
  await removeChecksum(storage, path);
  await storage.remove(path);
}

/** Hadoop refuses a file whose hidden checksum is stale, but not one that has none. */
function removeChecksum(storage: IStorage, path: string): Promise<void> {
  return storage.remove(sibling(path, `.${baseName(path)}.crc`));
}
