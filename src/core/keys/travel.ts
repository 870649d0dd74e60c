import { KeyAccessError } from '../errors.js';
import type { IJob } from '../job.js';
import { quote } from '../names.js';
import { namedKeyIds } from './assignment.js';
import { chooseClient } from './routing.js';

/**
 * Refuse to hand settings to processes that would need the tab, as they cannot ask it.
 * @param ids - The master keys that they need. A reader names none, and may need any.
 */
export function checkKeysTravel(
  job: IJob,
  recipients: string,
  ids: readonly string[] = job.settings['key.list']
    ? namedKeyIds(job.settings)
    : (job.holder?.keyIds ?? [])
): void {
  const { settings, holder } = job;
  const client = chooseClient(job);
  const keyInTab =
    client === 'memory' &&
    ids.find(
      id => !settings['key.list']?.has(id) && holder?.keyIds.includes(id)
    );
  const isTokenInTab =
    holder?.service?.client === client &&
    settings['key.access.token'] === undefined;
  if (keyInTab || isTokenInTab) {
    const [what, property] = keyInTab
      ? [`key ${quote(keyInTab)}`, 'key.list']
      : ['token', 'key.access.token'];
    throw new KeyAccessError(
      'key_missing',
      `The ${what} lives only in the browser tab, and ${recipients} cannot ask the tab. Give it in ${property}.`
    );
  }
}
