/** Bytes with ranged reads. A read returns exactly `length` bytes or throws. */
export interface IByteSource {
  readonly size: number;
  read(offset: number, length: number): Promise<Uint8Array>;
}

/** Takes bytes in order. The parts must not change until the promise settles. */
export interface IByteSink {
  write(parts: Uint8Array[]): Promise<void>;
}

export interface IReadableFile extends IByteSource {
  close(): Promise<void>;
}

/** A file that appears under its name, whole, on `commit`, or never. */
export interface IPendingFile extends IByteSink {
  /** @param size - The bytes that were written. If the storage got another number, it fails and keeps the old file. */
  commit(size?: number): Promise<void>;
  /** Leaves nothing behind, or fails with the path of what stays. */
  abort(): Promise<void>;
}

export interface IListOptions {
  /** List a folder that cannot be entered, as its name is not UTF-8, like a file. Otherwise it is an error. */
  keepsMisnamed?: boolean;
}

export interface ICreateOptions {
  /** Make the file, and the folders that are made for it, readable by their owner alone. */
  private?: boolean;
}

/** Where the bytes behind a name are. */
export interface IPlace {
  /** The name or, for a symbolic link, that of the file which it points to. */
  path: string;
  /** What would keep the file's present content, were it replaced. */
  keptBy?: 'hard links' | 'versions';
}

/**
 * Where files live. Every storage keeps the contract in `docs/architecture.md`, and
 * passes `tests/storage`. Paths use `/`, and are never patterns.
 */
export interface IStorage {
  kind(path: string): Promise<'file' | 'folder' | null>;
  /** Every file below a folder, relative to it, as it is now. */
  list(folder: string, options?: IListOptions): Promise<string[]>;
  open(path: string): Promise<IReadableFile>;
  /** Missing parent folders are made. Through a link, the file that it points to is replaced. */
  create(path: string, options: ICreateOptions): Promise<IPendingFile>;
  /** A file that is not there is no error. */
  remove(path: string): Promise<void>;
  /** A storage without links or versions needs none. */
  locate?(path: string): Promise<IPlace>;
}

export async function locate(storage: IStorage, path: string): Promise<IPlace> {
  return (await storage.locate?.(path)) ?? { path };
}

export function baseName(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

export function sibling(path: string, name: string): string {
  return path.slice(0, path.lastIndexOf('/') + 1) + name;
}

export function joinPath(folder: string, relative: string): string {
  return folder === '' || folder.endsWith('/')
    ? folder + relative
    : `${folder}/${relative}`;
}
