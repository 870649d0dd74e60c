import { MIB } from './limits.js';

/** Enough to hide a distant store's delay. It also bounds a job's open files. */
const FILES_AT_ONCE = 16;
/** What one file's windows and output hold at most, and what all of a job's files may hold together. */
const MEMORY_PER_FILE = 32 * MIB;
const MEMORY_PER_JOB = 48 * MIB;

/**
 * Work on several items at once, and give the results in order. After a failure it starts
 * no more, waits for those under way, and throws the error of the earliest item.
 */
export async function mapAtOnce<T, R>(
  items: readonly T[],
  work: (item: T, index: number) => Promise<R>
): Promise<R[]> {
  const results: R[] = [];
  const failures = new Map<number, unknown>();
  let next = 0;
  async function lane(): Promise<void> {
    while (next < items.length && failures.size === 0) {
      const index = next++;
      try {
        results[index] = await work(items[index], index);
      } catch (error) {
        failures.set(index, error);
      }
    }
  }
  await Promise.all(items.slice(0, FILES_AT_ONCE).map(lane));
  if (failures.size > 0) {
    throw failures.get(Math.min(...failures.keys()));
  }
  return results;
}

/** Lets many small files through at once, and large ones in turn. */
export class MemoryGate {
  private readonly _waiting: (() => void)[] = [];
  private _held = 0;

  async pass<T>(fileSize: number, work: () => Promise<T>): Promise<T> {
    const share = Math.min(2 * fileSize, MEMORY_PER_FILE);
    while (this._held + share > MEMORY_PER_JOB) {
      await new Promise<void>(resolve => this._waiting.push(resolve));
    }
    this._held += share;
    try {
      return await work();
    } finally {
      this._held -= share;
      this._waiting.splice(0).forEach(wake => wake());
    }
  }
}
