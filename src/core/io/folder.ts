/** What a folder of Parquet files holds. */
import { StorageError } from '../errors.js';
import { quote } from '../names.js';
import { notFound } from './files.js';
import { baseName, joinPath, type IStorage } from './storage.js';

export const POLICY_FILE = 'parquet-seal.toml';
export const SUCCESS_MARKER = '_SUCCESS';
/** Stands in a folder while a job fills it, and stays if that job does not finish. */
export const UNFINISHED_MARKER = '_PARQUET_SEAL_UNFINISHED';

/** Names that writers and systems leave beside the data, and that hold none of it. */
const BOOKKEEPING =
  /^(_SUCCESS|_PARQUET_SEAL_UNFINISHED(\.[\w.]+)?|_(started|committed)_\w+|_KEY_MATERIAL_FOR_.*\.json|\..*\.crc|\.DS_Store|[Dd]esktop\.ini|Thumbs\.db|\.git(keep|ignore|attributes)|.*_\$folder\$|)$/s;

export function isBookkeeping(relative: string): boolean {
  return BOOKKEEPING.test(baseName(relative));
}

/** Spark's rule: a leading dot or underscore hides a name, unless it is a partition. */
function isHidden(relative: string): boolean {
  const names = relative.split('/');
  return names.some((name, depth) => {
    const isPartition = depth < names.length - 1 && name.includes('=');
    return name.startsWith('.') || (!isPartition && name.startsWith('_'));
  });
}

/** Its names are relative to it, and sorted. */
export class Folder {
  /** The files that readers take as the data. */
  readonly parts: string[];
  /** The files that readers skip, and that may hold anything. */
  readonly hidden: string[];

  /** The folder at `path`, or `undefined` where that is a file. */
  static async ofData(
    storage: IStorage,
    path: string
  ): Promise<Folder | undefined> {
    const kind = await storage.kind(path);
    if (kind === null) {
      throw notFound(path);
    }
    const folder = kind === 'file' ? undefined : await Folder.at(storage, path);
    if (folder?.parts.length === 0) {
      throw new StorageError(
        'not_found',
        `The folder ${quote(path)} holds no data files. Check the path.`
      );
    }
    return folder;
  }

  static async at(storage: IStorage, path: string): Promise<Folder> {
    return new Folder(path, (await storage.list(path)).sort());
  }

  constructor(
    readonly path: string,
    readonly names: readonly string[]
  ) {
    const contents = names.filter(
      name => !isBookkeeping(name) && baseName(name) !== POLICY_FILE
    );
    this.parts = contents.filter(name => !isHidden(name));
    this.hidden = contents.filter(isHidden);
  }

  get paths(): string[] {
    return this.parts.map(part => this.pathOf(part));
  }

  /** Where a tool took a `seal://` URL for a path, and wrote plaintext. */
  get strayFolder(): string | undefined {
    const found = this.names.map(name => /^(.*\/)?seal:(?=\/)/.exec(name)?.[0]);
    const stray = found.find(Boolean);
    return stray && this.pathOf(stray);
  }

  get isUnfinished(): boolean {
    return this.names.some(name => baseName(name) === UNFINISHED_MARKER);
  }

  pathOf(name: string): string {
    return joinPath(this.path, name);
  }
}
