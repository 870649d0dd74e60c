/** Temporary files that must not outlive this process, as they may hold plaintext. */
import { rmSync } from 'node:fs';

export const temporaries = new Set<string>();

export function removeTemporaries(): void {
  for (const path of temporaries) {
    try {
      rmSync(path, { force: true });
    } catch {
      // The process is ending; the others must still go.
    }
  }
  temporaries.clear();
}

/** End as the signal would have ended the process, but leave nothing behind. */
export function endBy(signal: NodeJS.Signals): void {
  removeTemporaries();
  process.removeAllListeners(signal);
  process.kill(process.pid, signal);
}

process.on('exit', removeTemporaries);
