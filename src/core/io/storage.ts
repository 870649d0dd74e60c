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
  commit(): Promise<void>;
  abort(): Promise<void>;
}

export interface ICreateOptions {
  /** Make a new file readable by its owner alone. */
  private?: boolean;
}

/** Where files live. Paths use `/`. */
export interface IStorage {
  kind(path: string): Promise<'file' | 'folder' | null>;
  /** Every file below a folder, relative to it. */
  list(folder: string): Promise<string[]>;
  open(path: string): Promise<IReadableFile>;
  /** Missing parent folders are made. */
  create(path: string, options: ICreateOptions): Promise<IPendingFile>;
  /** A file that is not there is no error. */
  remove(path: string): Promise<void>;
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
