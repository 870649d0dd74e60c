import {
  createCipheriv,
  createDecipheriv,
  createHash,
  createSecretKey,
  type CipherGCMTypes
} from 'node:crypto';
import zlib from 'node:zlib';

import CRC32 from 'crc-32';

import {
  TAG_LENGTH,
  type IAes,
  type ICryptoProvider
} from '../core/crypto/provider.js';

/** OpenSSL, called directly: Node's WebCrypto copies its input and queues each call. */
function opensslAes(bytes: Uint8Array): IAes {
  // Given bare bytes, Node 24 takes three times as long for a small module.
  const key = createSecretKey(bytes);
  const gcm = `aes-${8 * bytes.length}-gcm` as CipherGCMTypes;
  return {
    async seal(nonce, plaintext, aad) {
      const cipher = createCipheriv(gcm, key, nonce).setAAD(aad);
      const ciphertext = cipher.update(plaintext);
      cipher.final();
      return [ciphertext, cipher.getAuthTag()];
    },
    async open(nonce, sealed, aad) {
      const decipher = createDecipheriv(gcm, key, nonce, {
        authTagLength: TAG_LENGTH
      })
        .setAAD(aad)
        .setAuthTag(sealed.subarray(-TAG_LENGTH));
      const plaintext = decipher.update(sealed.subarray(0, -TAG_LENGTH));
      try {
        decipher.final();
        return plaintext;
      } catch {
        return undefined;
      }
    },
    ctr: async (counter, data) =>
      createCipheriv(`aes-${8 * bytes.length}-ctr`, key, counter).update(data)
  };
}

// Node 21 to 22.1 lack zlib's.
const crc32 = 'crc32' in zlib ? zlib.crc32 : CRC32.buf;

export const nodeCrypto: ICryptoProvider = {
  aes: async key => opensslAes(key),
  sha256() {
    const hash = createHash('sha256');
    return {
      update: bytes => void hash.update(bytes),
      digest: async () => hash.digest()
    };
  },
  // zlib starts afresh on an empty buffer with no memory behind it.
  crc32: (bytes, previous) =>
    bytes.length > 0 ? crc32(bytes, previous) : previous
};
