import { MemoryGate } from './concurrency.js';
import type { ICryptoProvider } from './crypto/provider.js';
import { cancelled } from './errors.js';
import type { IStorage } from './io/storage.js';
import type { KeyCache } from './keys/cache.js';
import type { IKeyHolder, IKmsRegistration } from './kms/client.js';
import type { KeyList } from './properties/key-list.js';
import type { Properties } from './properties/normalize.js';
import {
  resolveSettings,
  type SecretReader,
  type Settings
} from './properties/settings.js';

/** All that the core takes from the platform that it runs on. */
export interface IEnvironment {
  storage: IStorage;
  crypto: ICryptoProvider;
  cache: KeyCache;
  readSecret: SecretReader;
  kmsClients?: ReadonlyMap<string, IKmsRegistration>;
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
}

export async function startJob(
  environment: IEnvironment,
  layers: readonly Properties[]
): Promise<IJob> {
  return {
    ...environment,
    memory: new MemoryGate(),
    settings: await resolveSettings(layers, environment.readSecret)
  };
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
