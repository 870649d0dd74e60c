/** External key material: a JSON file beside the data, from key references to material. */
import { bytesToHex } from '@noble/hashes/utils.js';

import { textOf, utf8 } from '../bytes.js';
import { FormatError, KeyAccessError, withContext } from '../errors.js';
import {
  removeFile,
  replaceFile,
  withSource,
  type IReplaceOptions
} from '../io/files.js';
import { locate, type IByteSink, type IStorage } from '../io/storage.js';
import { parseObject } from '../json.js';
import { checkLimit } from '../limits.js';
import { quote } from '../names.js';
import { sidecarPath } from './sidecar-path.js';

export type Sidecar = ReadonlyMap<string, string>;

/** While a data file is being replaced, the new file's entries carry its id. */
function stagedPrefix(fileId: Uint8Array): string {
  return `${bytesToHex(fileId)}/`;
}

async function load(
  storage: IStorage,
  path: string
): Promise<Sidecar | 'missing' | 'damaged'> {
  if ((await storage.kind(path)) !== 'file') {
    return 'missing';
  }
  const bytes = await withSource(storage, path, source => {
    checkLimit('key material size', source.size);
    return source.read(0, source.size);
  });
  const entries = Object.entries(
    parseObject(textOf(bytes).replace(/^\ufeff/, '')) ?? {}
  );
  return entries.length > 0 &&
    entries.every(
      (entry): entry is [string, string] => typeof entry[1] === 'string'
    )
    ? new Map(entries)
    : 'damaged';
}

/** The entries that belong to the data file with this id. */
export async function readSidecar(
  storage: IStorage,
  dataPath: string,
  fileId: Uint8Array
): Promise<Sidecar> {
  const path = sidecarPath(dataPath);
  const entries = await load(storage, path);
  if (entries === 'missing') {
    throw new KeyAccessError(
      'material_missing',
      `The key material file ${quote(path)} is missing. Put it back beside the data; if the data file was renamed, rename it to match.`
    );
  }
  if (entries === 'damaged') {
    throw new FormatError(
      'malformed',
      `The key material file ${quote(path)} is damaged. Restore it from a good copy.`
    );
  }
  const prefix = stagedPrefix(fileId);
  const staged = [...entries].filter(([name]) => name.startsWith(prefix));
  return new Map(
    staged.length > 0
      ? staged.map(([name, material]) => [name.slice(prefix.length), material])
      : [...entries].filter(([name]) => !name.includes('/'))
  );
}

function store(
  storage: IStorage,
  dataPath: string,
  entries: Sidecar
): Promise<void> {
  // It holds only wrapped keys, and whoever may read the data must be able to read it.
  return replaceFile(storage, sidecarPath(dataPath), {}, sink =>
    sink.write([sidecarBytes(entries)])
  );
}

export function sidecarBytes(entries: Sidecar): Uint8Array {
  return utf8(JSON.stringify(Object.fromEntries(entries)));
}

/**
 * Key material belongs beside the data itself. For a link to a data file this is that
 * file, unless the place beside the link leads to the same key material.
 */
export async function fileBehindLink(
  storage: IStorage,
  path: string
): Promise<string | undefined> {
  const real = (await locate(storage, path)).path;
  const home = async (data: string): Promise<string> =>
    (await locate(storage, sidecarPath(data))).path;
  return real === path || (await home(path)) === (await home(real))
    ? undefined
    : real;
}

export async function writeSidecar(
  storage: IStorage,
  dataPath: string,
  entries: Sidecar
): Promise<void> {
  const real = await fileBehindLink(storage, dataPath);
  await store(storage, real ?? dataPath, entries);
  await (real && removeFile(storage, sidecarPath(dataPath)));
}

export interface IExternalMaterial {
  fileId: Uint8Array;
  entries: Sidecar;
}

/**
 * Replace a data file together with its key material. Two files cannot be renamed
 * at once, so for that moment the sidecar serves both the old file and the new.
 */
export async function replaceDataFile<T>(
  storage: IStorage,
  path: string,
  options: IReplaceOptions,
  fill: (
    sink: IByteSink
  ) => Promise<{ result: T; material?: IExternalMaterial }>
): Promise<T> {
  const { hasNewName } = options;
  const real = hasNewName
    ? path
    : ((await fileBehindLink(storage, path)) ?? path);
  const { result, material, hadSidecar } = await replaceFile(
    storage,
    real,
    options,
    async sink => {
      const { result, material } = await fill(sink);
      const old = hasNewName
        ? 'missing'
        : await load(storage, sidecarPath(real));
      if (material) {
        const prefix = stagedPrefix(material.fileId);
        const staged = [...material.entries].map(
          ([name, text]) => [prefix + name, text] as const
        );
        await store(
          storage,
          real,
          typeof old === 'string'
            ? material.entries
            : new Map([...old, ...staged])
        );
      }
      return { result, material, hadSidecar: old !== 'missing' };
    }
  );
  try {
    if (hadSidecar) {
      await (material
        ? store(storage, real, material.entries)
        : removeFile(storage, sidecarPath(real)));
    }
    if (real !== path) {
      await removeFile(storage, sidecarPath(path));
    }
  } catch (error) {
    throw withContext(
      'The file was replaced, but its old key material is still beside it',
      error
    );
  }
  return result;
}
