import type { MemoryGate } from './concurrency.js';
import type { ICryptoProvider } from './crypto/provider.js';
import { cancelled } from './errors.js';
import type { IStorage } from './io/storage.js';
import type { KeyCache } from './keys/cache.js';
import type { IKeyringEntry } from './keys/keyring-file.js';
import type {
  IKeyHolder,
  IKmsPlatform,
  IKmsRegistration
} from './kms/client.js';
import type { KeyList } from './properties/key-list.js';
import type { SecretReader, Settings } from './properties/settings.js';

/** Where policy files are looked for. */
export interface IProject {
  disk: IStorage;
  /** The working directory and the user's own, as paths of `disk`. */
  folder: string;
  home?: string;
  /** Where the job's storage is another way to `disk`: what stands before its names there. */
  base?: string;
  /** What the start of a name stands for, such as the folder to which a file system is confined. */
  aliases?: Record<string, string>;
}

/** All that the core takes from the platform that it runs on. */
export interface IEnvironment {
  storage: IStorage;
  crypto: ICryptoProvider;
  cache: KeyCache;
  readSecret: SecretReader;
  /** Without one, it is the storage itself, from its root. */
  project?: IProject;
  kmsClients?: ReadonlyMap<string, IKmsRegistration>;
  kmsPlatform?: IKmsPlatform;
  holder?: IKeyHolder;
  signal?: AbortSignal;
  /** Called with the share of the job that is done, from 0 to 1. */
  onProgress?: (fraction: number) => void;
}

/** One call. Jobs share the key cache and nothing else. */
export interface IJob extends IEnvironment {
  settings: Settings;
  /** For whatever goes through a file's pages. */
  memory: MemoryGate;
  /** While rotating or encrypting again: keys that wrap in place of the key list's, and unwrap beside them. */
  newKeys?: KeyList;
  /** A keyring's earlier versions of the listed keys. They only unwrap. */
  olderKeys?: readonly IKeyringEntry[];
  vaultNamespace?: string;
  /** The local files that the listed keys were read from. */
  keyFiles?: readonly string[];
}

export function checkCancelled({ signal }: { signal?: AbortSignal }): void {
  if (signal?.aborted) {
    throw cancelled();
  }
}

/** The job for one of `count` equal steps, whose progress counts towards the whole. */
export function stepOf(job: IJob, index: number, count: number): IJob {
  return {
    ...job,
    onProgress: fraction => job.onProgress?.((index + fraction) / count)
  };
}
