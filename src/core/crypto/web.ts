import { ctr, gcm } from '@noble/ciphers/aes.js';
import { sha256 } from '@noble/hashes/sha2.js';
import CRC32 from 'crc-32';

import { concat } from '../bytes.js';
import type { IAes, ICryptoProvider, IHash } from './provider.js';

/** Our bytes are never shared memory, which is all that WebCrypto's types exclude. */
function unshared(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  return bytes as Uint8Array<ArrayBuffer>;
}

/** Absent on a page served over plain HTTP, whatever the types say. */
function subtleCrypto(): SubtleCrypto | undefined {
  return 'encrypt' in Object(crypto.subtle) ? crypto.subtle : undefined;
}

/**
 * age takes noble's X25519 where WebCrypto refuses it, but fails where WebCrypto is absent.
 * Only for a worker of our own, as it changes a global.
 */
export function refuseWhereAbsent(): void {
  if (!subtleCrypto()) {
    const importKey = (): Promise<never> =>
      Promise.reject(new DOMException('No WebCrypto', 'NotSupportedError'));
    Object.defineProperty(crypto, 'subtle', { value: { importKey } });
  }
}

function portableAes(key: Uint8Array): IAes {
  return {
    seal: async (nonce, plaintext, aad) => [
      gcm(key, nonce, aad).encrypt(plaintext)
    ],
    async open(nonce, sealed, aad) {
      try {
        return gcm(key, nonce, aad).decrypt(sealed);
      } catch {
        return undefined;
      }
    },
    ctr: async (counter, data) => ctr(key, counter).encrypt(data)
  };
}

async function subtleAes(subtle: SubtleCrypto, key: Uint8Array): Promise<IAes> {
  const [gcmKey, ctrKey] = await Promise.all(
    ['AES-GCM', 'AES-CTR'].map(name =>
      subtle.importKey('raw', unshared(key), name, false, [
        'encrypt',
        'decrypt'
      ])
    )
  );
  const parameters = (nonce: Uint8Array, aad: Uint8Array): AesGcmParams => ({
    name: 'AES-GCM',
    iv: unshared(nonce),
    additionalData: unshared(aad)
  });
  return {
    seal: async (nonce, plaintext, aad) => [
      new Uint8Array(
        await subtle.encrypt(
          parameters(nonce, aad),
          gcmKey,
          unshared(plaintext)
        )
      )
    ],
    open: (nonce, sealed, aad) =>
      subtle.decrypt(parameters(nonce, aad), gcmKey, unshared(sealed)).then(
        plaintext => new Uint8Array(plaintext),
        () => undefined
      ),
    ctr: async (counter, data) =>
      new Uint8Array(
        await subtle.encrypt(
          { name: 'AES-CTR', counter: unshared(counter), length: 32 },
          ctrKey,
          unshared(data)
        )
      )
  };
}

function subtleHash(subtle: SubtleCrypto): IHash {
  const parts: Uint8Array[] = [];
  return {
    update: bytes => void parts.push(bytes),
    digest: async () =>
      new Uint8Array(await subtle.digest('SHA-256', unshared(concat(parts))))
  };
}

function portableHash(): IHash {
  const hash = sha256.create();
  return {
    update: bytes => void hash.update(bytes),
    digest: async () => hash.digest()
  };
}

/** WebCrypto, and noble where it cannot serve: Chromium refuses 192-bit keys. */
export const webCrypto: ICryptoProvider = {
  async aes(key) {
    const subtle = subtleCrypto();
    return subtle && key.length !== 24
      ? subtleAes(subtle, key)
      : portableAes(key);
  },
  sha256() {
    const subtle = subtleCrypto();
    return subtle ? subtleHash(subtle) : portableHash();
  },
  crc32: (bytes, previous) => CRC32.buf(bytes, previous)
};
