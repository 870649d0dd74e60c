/** External key material: a JSON file beside the data, from key references to material. */
import { bytesToHex } from '@noble/hashes/utils.js';

import { textOf, utf8 } from '../bytes.js';
import { FormatError, KeyAccessError } from '../errors.js';
import { removeFile, replaceFile, withSource } from '../io/files.js';
import type { IByteSink, ICreateOptions, IStorage } from '../io/storage.js';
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

export function writeSidecar(
  storage: IStorage,
  dataPath: string,
  entries: Sidecar
): Promise<void> {
  const text = JSON.stringify(Object.fromEntries(entries));
  // It holds only wrapped keys, and whoever may read the data must be able to read it.
  return replaceFile(storage, sidecarPath(dataPath), {}, sink =>
    sink.write([utf8(text)])
  );
}

export interface IExternalMaterial {
  fileId: Uint8Array;
  entries: Sidecar;
}

/**
 * Replace a data file together with its key material. Two files cannot be renamed
 * at once, so for that moment the sidecar serves both the old file and the new.
 */
export async function replaceDataFile(
  storage: IStorage,
  path: string,
  options: ICreateOptions,
  fill: (sink: IByteSink) => Promise<IExternalMaterial | undefined>
): Promise<void> {
  const { material, hadSidecar } = await replaceFile(
    storage,
    path,
    options,
    async sink => {
      const material = await fill(sink);
      const old = await load(storage, sidecarPath(path));
      if (material) {
        const prefix = stagedPrefix(material.fileId);
        const staged = [...material.entries].map(
          ([name, text]) => [prefix + name, text] as const
        );
        await writeSidecar(
          storage,
          path,
          typeof old === 'string'
            ? material.entries
            : new Map([...old, ...staged])
        );
      }
      return { material, hadSidecar: old !== 'missing' };
    }
  );
  if (hadSidecar) {
    await (material
      ? writeSidecar(storage, path, material.entries)
      : removeFile(storage, sidecarPath(path)));
  }
}
