import { concat } from '../bytes.js';
import { checkArrival, notFound } from './files.js';
import {
  joinPath,
  type IByteSink,
  type IPendingFile,
  type IReadableFile,
  type IStorage
} from './storage.js';

export function memorySource(bytes: Uint8Array): IReadableFile {
  return {
    size: bytes.length,
    read: async (offset, length) => bytes.subarray(offset, offset + length),
    close: async () => undefined
  };
}

export class MemorySink implements IByteSink {
  readonly parts: Uint8Array[] = [];

  async write(parts: Uint8Array[]): Promise<void> {
    for (const part of parts) {
      this.parts.push(part);
    }
  }
}

/** Files in a map, by path. */
export class MemoryStorage implements IStorage {
  constructor(readonly files = new Map<string, Uint8Array>()) {}

  async kind(path: string): Promise<'file' | 'folder' | null> {
    if (this.files.has(path)) {
      return 'file';
    }
    return (await this.list(path)).length > 0 ? 'folder' : null;
  }

  async list(folder: string): Promise<string[]> {
    const prefix = joinPath(folder, '');
    return [...this.files.keys()]
      .filter(path => path.startsWith(prefix))
      .map(path => path.slice(prefix.length));
  }

  async open(path: string): Promise<IReadableFile> {
    const bytes = this.files.get(path);
    if (!bytes) {
      throw notFound(path);
    }
    return memorySource(bytes);
  }

  async create(path: string): Promise<IPendingFile> {
    const sink = new MemorySink();
    return {
      write: parts => sink.write(parts),
      commit: async size => {
        const bytes = concat(sink.parts);
        checkArrival(path, bytes.length, size);
        this.files.set(path, bytes);
      },
      abort: async () => undefined
    };
  }

  async remove(path: string): Promise<void> {
    this.files.delete(path);
  }
}
