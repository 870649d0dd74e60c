import { utf8 } from '../bytes.js';
import { Cipher } from '../crypto/cipher.js';
import type { ICryptoProvider } from '../crypto/provider.js';
import { KeyAccessError } from '../errors.js';
import { parseObject } from '../json.js';
import { quoteAll, quoteTyped } from '../names.js';
import type { IHolderSummary, IKmsClient } from './client.js';

export function missingKey(
  id: string,
  knownIds: readonly string[],
  holder?: IHolderSummary
): KeyAccessError {
  const remedy = holder?.isLocked
    ? 'The saved keyring is locked: choose Unlock in the key panel.'
    : 'Add it to key.list or the key panel, or configure its KMS.';
  const hint =
    knownIds.length > 0 ? ` Keys at hand: ${quoteAll(knownIds)}.` : '';
  return new KeyAccessError(
    'key_missing',
    `The master key ${quoteTyped(id)} is not available. ${remedy}${hint}`
  );
}

/** Master keys at hand, wrapping as parquet-java's `InMemoryKMS` does. */
export class MemoryKms implements IKmsClient {
  /** @param _versions - Each id's keys, newest first. The newest wraps; any may unwrap. */
  constructor(
    private readonly _crypto: ICryptoProvider,
    private readonly _versions: ReadonlyMap<string, readonly Uint8Array[]>
  ) {}

  async wrapKey(key: Uint8Array, masterKeyId: string): Promise<string> {
    const master = await Cipher.create(
      this._crypto,
      this._keysOf(masterKeyId)[0]
    );
    return master.wrap(key, utf8(masterKeyId));
  }

  async unwrapKey(
    wrappedKey: string,
    masterKeyId: string
  ): Promise<Uint8Array> {
    // parquet-java's LocalWrapKmsClient puts the same string inside JSON.
    const inner = parseObject(wrappedKey)?.encryptedKey;
    for (const version of this._keysOf(masterKeyId)) {
      const master = await Cipher.create(this._crypto, version);
      const key = await master.unwrap(
        typeof inner === 'string' ? inner : wrappedKey,
        utf8(masterKeyId)
      );
      if (key) {
        return key;
      }
    }
    throw new KeyAccessError(
      'key_wrong',
      `The master key ${quoteTyped(masterKeyId)} is the wrong key for this file, or the file's key material was changed. Use the key that the file was written with.`
    );
  }

  private _keysOf(masterKeyId: string): readonly Uint8Array[] {
    const keys = this._versions.get(masterKeyId);
    if (!keys) {
      throw missingKey(masterKeyId, [...this._versions.keys()]);
    }
    return keys;
  }
}
