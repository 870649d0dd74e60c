import type { Properties } from './normalize.js';

/** Whether a layer, in any spelling, names keys to write with or forbids plaintext. */
export function isProtective(layer: Properties): boolean {
  return Object.entries(layer).some(
    ([name, value]) =>
      /((footer|uniform)\.key|column\.keys|seal\.(require\.encryption|strict))\s*$/.test(
        name
      ) &&
      value !== null &&
      value !== undefined &&
      value !== false &&
      !(typeof value === 'string' && /^false$/i.test(value))
  );
}
