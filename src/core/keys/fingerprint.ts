import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex } from '@noble/hashes/utils.js';

import { concat, utf8 } from '../bytes.js';

/** Enough to tell whether two people hold the same key. */
export function fingerprint(key: Uint8Array): string {
  const digest = sha256(concat([utf8('parquet-seal key fingerprint'), key]));
  return bytesToHex(digest.subarray(0, 6)).replace(/(.{4})(?=.)/g, '$1 ');
}
