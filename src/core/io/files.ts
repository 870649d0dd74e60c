import { StorageError } from '../errors.js';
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

/** Create or replace a file with what `fill` writes. On failure the old file stays. */
export async function replaceFile<T>(
  storage: IStorage,
  path: string,
  options: ICreateOptions,
  fill: (sink: IByteSink) => Promise<T>
): Promise<T> {
  const file = await storage.create(path, options);
  try {
    const result = await fill(file);
    await removeChecksum(storage, path);
    await file.commit();
    return result;
  } catch (error) {
    // The first failure is the one to report.
    await file.abort().catch(() => undefined);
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

/** Spark's rule: a leading dot or underscore hides a name, unless it is a partition. */
function isDataFile(relative: string): boolean {
  const names = relative.split('/');
  return names.every((name, depth) => {
    const isPartition = depth < names.length - 1 && name.includes('=');
    return !name.startsWith('.') && (isPartition || !name.startsWith('_'));
  });
}

/** The data files below a folder, relative to it and sorted. */
export async function listDataFiles(
  storage: IStorage,
  folder: string
): Promise<string[]> {
  return (await storage.list(folder)).filter(isDataFile).sort();
}

/** The data files of a folder, or `undefined` where `path` is itself a file. */
export async function findParts(
  storage: IStorage,
  path: string
): Promise<string[] | undefined> {
  const kind = await storage.kind(path);
  if (kind === null) {
    throw notFound(path);
  }
  if (kind === 'file') {
    return undefined;
  }
  const parts = await listDataFiles(storage, path);
  if (parts.length === 0) {
    throw new StorageError(
      'not_found',
      `The folder ${quote(path)} holds no data files. Check the path.`
    );
  }
  return parts;
}
