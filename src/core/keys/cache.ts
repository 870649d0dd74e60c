import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex } from '@noble/hashes/utils.js';

import { utf8 } from '../bytes.js';
import { remember } from '../collections.js';
import type { Cipher, IKeyUsage } from '../crypto/cipher.js';
import { isSealError } from '../errors.js';
import type { IKmsClient } from '../kms/client.js';
import type { IKeyringEntry } from './keyring-file.js';

export interface IKeyEncryptionKey {
  cipher: Cipher;
  id: Uint8Array;
  wrapped: string;
}

/** What was learnt with one set of credentials. */
export interface ICacheEntry {
  readonly created: number;
  client?: IKmsClient;
  readonly forWriting: Map<string, Promise<IKeyEncryptionKey>>;
  readonly forReading: Map<string, Promise<Cipher>>;
  readonly keyrings: Map<string, Promise<IKeyringEntry[]>>;
}

const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Overlapping calls share one request. A failure is never kept. */
export async function shared<T>(
  requests: Map<string, Promise<T>>,
  key: string,
  request: () => Promise<T>
): Promise<T> {
  const isOurs = !requests.has(key);
  const pending = remember(requests, key, request);
  try {
    return await pending;
  } catch (error) {
    if (requests.get(key) === pending) {
      requests.delete(key);
    }
    // That another job was cancelled says nothing about this one.
    if (!isOurs && isSealError(error) && error.code === 'cancelled') {
      return shared(requests, key, request);
    }
    throw error;
  }
}

/** Key-encryption keys and clients, apart for each token, service and key list. */
export class KeyCache {
  private readonly _entries = new Map<string, ICacheEntry>();
  private readonly _usage = new Map<string, IKeyUsage>();

  /** @param credentials - Everything that decides what may be opened. Only a hash of it is kept. */
  entry(credentials: unknown[], lifetimeSeconds: number): ICacheEntry {
    const scope = bytesToHex(sha256(utf8(JSON.stringify(credentials))));
    const lifetime = 1000 * lifetimeSeconds;
    const found = this._entries.get(scope);
    if (found && Date.now() - found.created < lifetime) {
      return found;
    }
    const created = Date.now();
    const entry = {
      created,
      forWriting: new Map(),
      forReading: new Map(),
      keyrings: new Map()
    };
    this._entries.set(scope, entry);
    this._expireAfter(lifetime, scope, created);
    return entry;
  }

  /** The invocation count of a key that serves many files. Flushing does not reset it. */
  usageOf(key: Uint8Array): IKeyUsage {
    return remember(this._usage, bytesToHex(sha256(key)), () => ({
      invocations: 0
    }));
  }

  flush(): void {
    this._entries.clear();
  }

  /** Keys leave memory on time even if no later call comes. */
  private _expireAfter(lifetime: number, scope: string, created: number): void {
    const timer: unknown = setTimeout(
      () => {
        if (this._entries.get(scope)?.created === created) {
          this._entries.delete(scope);
        }
      },
      Math.min(lifetime, LONGEST_TIMER_MS)
    );
    (timer as { unref?: () => void }).unref?.();
  }
}
