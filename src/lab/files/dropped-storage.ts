import { StorageError } from '../../core/errors.js';
import { notFound } from '../../core/io/files.js';
import type { IStorage } from '../../core/io/storage.js';

function refuse(): Promise<never> {
  return Promise.reject(
    new StorageError('io', 'A dropped file can only be read.')
  );
}

/** Files from the user's own computer. They are read in place, and never uploaded. */
export function droppedStorage(files: readonly File[]): IStorage {
  const find = (path: string): File | undefined =>
    files.find(file => file.name === path);
  return {
    kind: async path => (find(path) ? 'file' : null),
    async open(path) {
      const file = find(path);
      if (!file) {
        throw notFound(path);
      }
      return {
        size: file.size,
        read: async (offset, length) =>
          new Uint8Array(
            await file.slice(offset, offset + length).arrayBuffer()
          ),
        close: async () => undefined
      };
    },
    list: refuse,
    create: refuse,
    remove: refuse
  };
}
