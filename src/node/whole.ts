/** Whole reads and writes, of files and of pipes. One system call may do only a part. */

const LONGEST_READ = 2 ** 30;
/** Handing a read or a write to another thread costs more than copying this much. */
export const SMALL_TRANSFER = 2 ** 20;

/** Straight into one buffer of its own; `undefined` if the input ends first. */
export async function readExactly(
  length: number,
  readSome: (into: Uint8Array, done: number) => Promise<{ bytesRead: number }>
): Promise<Uint8Array | undefined> {
  const bytes = new Uint8Array(Buffer.allocUnsafeSlow(length).buffer);
  for (let done = 0; done < length;) {
    const { bytesRead } = await readSome(
      bytes.subarray(done, done + LONGEST_READ),
      done
    );
    if (bytesRead === 0) {
      return undefined;
    }
    done += bytesRead;
  }
  return bytes;
}

export async function writeAll(
  parts: readonly Uint8Array[],
  writeSome: (parts: Uint8Array[]) => Promise<{ bytesWritten: number }>
): Promise<void> {
  let rest = parts.filter(part => part.length > 0);
  while (rest.length > 0) {
    let { bytesWritten } = await writeSome(rest);
    let whole = 0;
    for (; whole < rest.length && bytesWritten >= rest[whole].length; whole++) {
      bytesWritten -= rest[whole].length;
    }
    rest = rest
      .slice(whole)
      .map((part, index) => (index === 0 ? part.subarray(bytesWritten) : part));
  }
}
