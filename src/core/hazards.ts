import { ConfigError } from './errors.js';
import type { IJob } from './job.js';

/**
 * What a call is about to expose or replace. It could be meant, so the call goes on
 * and reports it, unless `seal.strict` is set. Add each one before anything is written.
 */
export class Hazards {
  private readonly _notices = new Set<string>();

  constructor(private readonly _job: Pick<IJob, 'settings'>) {}

  get notices(): string[] {
    return [...this._notices];
  }

  add(...notices: (string | undefined | false)[]): void {
    for (const notice of notices) {
      if (notice && this._job.settings['seal.strict']) {
        throw new ConfigError(
          `seal.strict refuses this call, and nothing was written. Its warning would have been: ${notice}`
        );
      }
      if (notice) {
        this._notices.add(notice);
      }
    }
  }
}
