/** An AAD prefix is bytes. As text it is its own UTF-8, or `base64:…` or `hex:…`. */
import { equalBytes, hexToBytes } from '@noble/ciphers/utils.js';

import { fromBase64, textOf, toBase64, utf8 } from '../bytes.js';

/** What the text stands for. It may also stand for itself, in a file that was written so. */
export function readingsOf(prefix: string): Uint8Array[] {
  const spelled = /^hex:([0-9a-f]{2})+$/i.test(prefix)
    ? hexToBytes(prefix.slice('hex:'.length))
    : prefix.startsWith('base64:') &&
      fromBase64(prefix.slice('base64:'.length));
  return spelled ? [spelled, utf8(prefix)] : [utf8(prefix)];
}

export function spellPrefix(prefix: Uint8Array): string {
  const text = textOf(prefix);
  return equalBytes(utf8(text), prefix) ? text : `base64:${toBase64(prefix)}`;
}
