export const NONCE_LENGTH = 12;
export const TAG_LENGTH = 16;
export const KEY_LENGTHS: readonly number[] = [16, 24, 32];

export interface IAes {
  /** AES-GCM. The parts, joined, are the ciphertext and then the tag. */
  seal(
    nonce: Uint8Array,
    plaintext: Uint8Array,
    aad: Uint8Array
  ): Promise<Uint8Array[]>;
  /** AES-GCM. `undefined` where the tag does not match. */
  open(
    nonce: Uint8Array,
    sealed: Uint8Array,
    aad: Uint8Array
  ): Promise<Uint8Array | undefined>;
  /** AES-CTR from a 16-byte counter block. */
  ctr(counter: Uint8Array, data: Uint8Array): Promise<Uint8Array>;
}

export interface IHash {
  /** The bytes must not change before `digest` settles. */
  update(bytes: Uint8Array): void;
  digest(): Promise<Uint8Array>;
}

/** The primitives, as a platform supplies them. */
export interface ICryptoProvider {
  aes(key: Uint8Array): Promise<IAes>;
  sha256(): IHash;
  /** Continue a CRC-32 from what this returned before, or from 0. */
  crc32(bytes: Uint8Array, previous: number): number;
}

export function randomBytes(length: number): Uint8Array {
  return crypto.getRandomValues(new Uint8Array(length));
}

let noncePool = randomBytes(0);

/** A random nonce. They are drawn in bulk, as a draw costs more than sealing a small page. */
export function randomNonce(): Uint8Array {
  if (noncePool.length === 0) {
    noncePool = randomBytes(256 * NONCE_LENGTH);
  }
  const nonce = noncePool.subarray(0, NONCE_LENGTH);
  noncePool = noncePool.subarray(NONCE_LENGTH);
  return nonce;
}
