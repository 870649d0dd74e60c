/** From the system's error codes to our errors. */
import { isSealError, StorageError } from '../core/errors.js';
import { notFound } from '../core/io/files.js';
import { quote } from '../core/names.js';

const REASONS: Record<string, string | undefined> = {
  ENOSPC: 'the disk is full. Free some space',
  EDQUOT: 'the disk quota is used up. Free some space',
  EFBIG: 'the file would be larger than the system allows. Write smaller files',
  EACCES:
    'permission was denied. Check the permissions of the file and its folder',
  EBUSY: 'another program holds it. Close it there',
  EROFS: 'the file system is read-only. Choose another place',
  EISDIR: 'it is a folder. Name a file'
};

function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? 'unknown';
}

export async function io<T>(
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

export async function unlessMissing<T>(
  promise: Promise<T>,
  ...alsoCodes: string[]
): Promise<T | undefined> {
  try {
    return await promise;
  } catch (error) {
    if (
      ['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', ...alsoCodes].includes(
        codeOf(error)
      )
    ) {
      return undefined;
    }
    throw error;
  }
}
