import { equalBytes } from '@noble/ciphers/utils.js';

import { fromBase64, toBase64 } from '../bytes.js';
import { Cipher } from '../crypto/cipher.js';
import { KEY_LENGTHS, randomBytes } from '../crypto/provider.js';
import { KeyAccessError, KmsError, tampered } from '../errors.js';
import { attempt } from '../findings.js';
import type { IJob } from '../job.js';
import type { IKmsClient, IKmsLocation } from '../kms/client.js';
import { missingKey } from '../kms/memory.js';
import { quoteTyped } from '../names.js';
import { shared, type IKeyEncryptionKey } from './cache.js';
import type { IKeyMaterial } from './material.js';
import { KeyRouter, localKeyIds } from './routing.js';

const KEK_ID_LENGTH = 16;

export interface IDataKey {
  bytes: Uint8Array;
  cipher: Cipher;
}

async function askToWrap(
  client: IKmsClient,
  key: Uint8Array,
  masterKeyId: string
): Promise<string> {
  // A copy, in case the client wipes its argument.
  const wrapped: unknown = await client.wrapKey(
    Uint8Array.from(key),
    masterKeyId
  );
  if (typeof wrapped !== 'string' || wrapped === '') {
    throw new KmsError(
      'kms_failed',
      `The KMS client returned no text when wrapping under ${quoteTyped(masterKeyId)}. It must return the wrapped key as a string.`
    );
  }
  return wrapped;
}

async function askToUnwrap(
  client: IKmsClient,
  wrapped: string,
  masterKeyId: string
): Promise<Uint8Array> {
  const key: unknown = await client.unwrapKey(wrapped, masterKeyId);
  if (!(key instanceof Uint8Array) || !KEY_LENGTHS.includes(key.length)) {
    throw new KmsError(
      'kms_failed',
      `The KMS client returned no AES key when unwrapping under ${quoteTyped(masterKeyId)}. It must return the bytes that were wrapped.`
    );
  }
  return key;
}

/** Wraps and unwraps data keys under master keys. */
export class KeyWrapper {
  private readonly _router: KeyRouter;

  constructor(
    private readonly _job: IJob,
    stored?: IKmsLocation
  ) {
    this._router = new KeyRouter(_job, stored);
  }

  async wrap(dataKey: Uint8Array, masterKeyId: string): Promise<IKeyMaterial> {
    const { client, cached } = this._router.route(masterKeyId);
    if (!this._job.settings['double.wrapping']) {
      return {
        masterKeyId,
        wrappedDek: await askToWrap(client, dataKey, masterKeyId)
      };
    }
    const bits = this._job.settings['kek.length.bits'];
    const kek = await shared(cached.forWriting, `${bits}:${masterKeyId}`, () =>
      this._createKek(client, masterKeyId, bits)
    );
    return {
      masterKeyId,
      wrappedDek: await kek.cipher.wrap(dataKey, kek.id),
      kek: { id: toBase64(kek.id), wrapped: kek.wrapped }
    };
  }

  async unwrap({
    masterKeyId,
    wrappedDek,
    kek
  }: IKeyMaterial): Promise<IDataKey> {
    const { client, cached } = this._router.route(masterKeyId);
    if (!kek) {
      return this.dataKey(await askToUnwrap(client, wrappedDek, masterKeyId));
    }
    // By what was unwrapped, not by the id: a file can claim any id.
    const cipher = await shared(
      cached.forReading,
      JSON.stringify([masterKeyId, kek.wrapped]),
      async () =>
        Cipher.create(
          this._job.crypto,
          await askToUnwrap(client, kek.wrapped, masterKeyId)
        )
    );
    const id = fromBase64(kek.id);
    const bytes = id && (await cipher.unwrap(wrappedDek, id));
    if (!bytes || !KEY_LENGTHS.includes(bytes.length)) {
      throw tampered(
        `A data key under ${quoteTyped(masterKeyId)} fails its integrity check`
      );
    }
    return this.dataKey(bytes);
  }

  masterKeyVersion({
    masterKeyId,
    kek,
    wrappedDek
  }: IKeyMaterial): string | undefined {
    return this._router
      .route(masterKeyId)
      .client.versionOf?.(kek?.wrapped ?? wrappedDek);
  }

  /** Before the only copy of some data is replaced: does the client undo its own wrap? */
  async tryUnwrapping(material: IKeyMaterial, key: Uint8Array): Promise<void> {
    const { value, finding } = await attempt(() => this.unwrap(material));
    // A writer need not be allowed to read.
    if (value ? equalBytes(value.bytes, key) : finding.code === 'key_denied') {
      return;
    }
    throw new KmsError(
      'kms_failed',
      `A key that was just wrapped under ${quoteTyped(material.masterKeyId)} does not unwrap, so the old file was kept. ${finding instanceof KmsError ? finding.message : 'Check that the KMS client’s unwrap undoes its wrap.'}`
    );
  }

  /** A listed key, used as a data key. */
  async direct(id: string, use: 'read' | 'write'): Promise<IDataKey> {
    const { settings, holder, crypto, cache, newKeys } = this._job;
    const isInTab = holder?.keyIds.includes(id);
    const bytes =
      (use === 'write' ? newKeys?.get(id) : undefined) ??
      settings['key.list']?.get(id) ??
      (isInTab ? await holder?.directKey?.(id) : undefined);
    if (!bytes) {
      throw isInTab
        ? new KeyAccessError(
            'key_missing',
            `The key ${quoteTyped(id)} is used directly here, and it does not leave the browser tab. Set seal.engine=browser, or add it to key.list.`
          )
        : missingKey(id, localKeyIds(this._job), holder);
    }
    return {
      bytes,
      cipher: await Cipher.create(crypto, bytes, cache.usageOf(bytes))
    };
  }

  async dataKey(bytes: Uint8Array): Promise<IDataKey> {
    return { bytes, cipher: await Cipher.create(this._job.crypto, bytes) };
  }

  private async _createKek(
    client: IKmsClient,
    masterKeyId: string,
    bits: number
  ): Promise<IKeyEncryptionKey> {
    const key = randomBytes(bits / 8);
    return {
      id: randomBytes(KEK_ID_LENGTH),
      wrapped: await askToWrap(client, key, masterKeyId),
      cipher: await Cipher.create(this._job.crypto, key)
    };
  }
}
