import { writev } from 'node:fs';
import { promisify } from 'node:util';

const writeSome = promisify(writev);

/** Write every byte: one call may take only some, as on a disk that is nearly full. */
export async function writeAll(
  descriptor: number,
  parts: readonly Uint8Array[]
): Promise<void> {
  let rest = parts.filter(part => part.length > 0);
  while (rest.length > 0) {
    let { bytesWritten } = await writeSome(descriptor, rest);
    let whole = 0;
    for (; whole < rest.length && bytesWritten >= rest[whole].length; whole++) {
      bytesWritten -= rest[whole].length;
    }
    rest = rest
      .slice(whole)
      .map((part, index) => (index === 0 ? part.subarray(bytesWritten) : part));
  }
}
