import { equalBytes } from '@noble/ciphers/utils.js';

import { concat, fromBase64, toBase64 } from '../bytes.js';
import { FormatError } from '../errors.js';
import {
  NONCE_LENGTH,
  randomNonce,
  TAG_LENGTH,
  type IAes,
  type ICryptoProvider
} from './provider.js';

export const GCM_OVERHEAD = NONCE_LENGTH + TAG_LENGTH;

/** NIST SP 800-38D, section 8.3: the bound for random nonces under one key. */
const MAX_INVOCATIONS = 2 ** 32;
const BLOCK_LENGTH = 16;
const FIRST_BLOCK = Uint8Array.of(0, 0, 0, 1);

export interface IKeyUsage {
  invocations: number;
}

/** One AES key. It draws its own nonces, and counts them. */
export class Cipher {
  static async create(
    provider: ICryptoProvider,
    key: Uint8Array,
    usage: IKeyUsage = { invocations: 0 }
  ): Promise<Cipher> {
    return new Cipher(await provider.aes(key), usage);
  }

  private constructor(
    private readonly _aes: IAes,
    private readonly _usage: IKeyUsage
  ) {}

  /** `nonce | ciphertext | tag`, in parts. */
  async seal(plaintext: Uint8Array, aad: Uint8Array): Promise<Uint8Array[]> {
    const nonce = this._nextNonce();
    return [nonce, ...(await this._aes.seal(nonce, plaintext, aad))];
  }

  /** `undefined` where the key, the AAD or a byte differs from what was sealed. */
  open(sealed: Uint8Array, aad: Uint8Array): Promise<Uint8Array | undefined> {
    return sealed.length < GCM_OVERHEAD
      ? Promise.resolve(undefined)
      : this._aes.open(
          sealed.subarray(0, NONCE_LENGTH),
          sealed.subarray(NONCE_LENGTH),
          aad
        );
  }

  /** `nonce | ciphertext`, in parts. Nothing authenticates it. */
  async encryptCtr(plaintext: Uint8Array): Promise<Uint8Array[]> {
    const nonce = this._nextNonce();
    return [
      nonce,
      await this._aes.ctr(concat([nonce, FIRST_BLOCK]), plaintext)
    ];
  }

  async decryptCtr(encrypted: Uint8Array): Promise<Uint8Array | undefined> {
    return encrypted.length < NONCE_LENGTH
      ? undefined
      : this._aes.ctr(
          concat([encrypted.subarray(0, NONCE_LENGTH), FIRST_BLOCK]),
          encrypted.subarray(NONCE_LENGTH)
        );
  }

  /** `nonce | tag`: Parquet signs a plaintext footer by sealing it and dropping the ciphertext. */
  async sign(message: Uint8Array, aad: Uint8Array): Promise<Uint8Array> {
    const sealed = concat(await this.seal(message, aad));
    return concat([
      sealed.subarray(0, NONCE_LENGTH),
      sealed.subarray(-TAG_LENGTH)
    ]);
  }

  async hasSigned(
    message: Uint8Array,
    signature: Uint8Array,
    aad: Uint8Array
  ): Promise<boolean> {
    if (signature.length !== GCM_OVERHEAD) {
      return false;
    }
    const sealed = concat(
      await this._aes.seal(signature.subarray(0, NONCE_LENGTH), message, aad)
    );
    return equalBytes(
      sealed.subarray(-TAG_LENGTH),
      signature.subarray(NONCE_LENGTH)
    );
  }

  /** A key or other secret as Parquet's key tools store it: sealed, in base64. */
  async wrap(secret: Uint8Array, aad: Uint8Array): Promise<string> {
    return toBase64(concat(await this.seal(secret, aad)));
  }

  async unwrap(
    wrapped: string,
    aad: Uint8Array
  ): Promise<Uint8Array | undefined> {
    const sealed = fromBase64(wrapped);
    return sealed && this.open(sealed, aad);
  }

  /**
   * The first block of something that failed to `open`, unauthenticated. It only
   * serves to choose between the messages "wrong key" and "changed file".
   */
  async peek(sealed: Uint8Array): Promise<Uint8Array | undefined> {
    // GCM spends the first counter block on the tag.
    const shifted = concat([
      sealed.subarray(0, NONCE_LENGTH),
      new Uint8Array(BLOCK_LENGTH),
      sealed.subarray(NONCE_LENGTH, NONCE_LENGTH + BLOCK_LENGTH)
    ]);
    return (await this.decryptCtr(shifted))?.subarray(BLOCK_LENGTH);
  }

  private _nextNonce(): Uint8Array {
    if (++this._usage.invocations > MAX_INVOCATIONS) {
      throw new FormatError(
        'limit',
        'This key has encrypted 2^32 modules, the most that AES-GCM allows. Use a new key.'
      );
    }
    return randomNonce();
  }
}
