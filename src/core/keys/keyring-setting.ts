/** `seal.keyring`: an exported keyring, used as a key list. */
import { equalBytes } from '@noble/ciphers/utils.js';

import { toBase64 } from '../bytes.js';
import { ConfigError, withContext } from '../errors.js';
import type { IJob } from '../job.js';
import { quoteTyped } from '../names.js';
import { secretReference } from '../properties/normalize.js';
import { shared } from './cache.js';
import type { IKeyringEntry } from './keyring-file.js';

async function entriesOf(job: IJob, place: string): Promise<IKeyringEntry[]> {
  const secret = job.settings['seal.keyring.secret'];
  if (secret === undefined) {
    throw new ConfigError(
      'seal.keyring needs its passphrase or an age identity. Set seal.keyring.secret, as env:NAME or file:PATH.'
    );
  }
  const { kind, name } = secretReference(place) ?? {
    kind: 'file',
    name: place
  };
  const file = await job.readSecret(kind, name);
  if (!file) {
    throw new ConfigError(
      `seal.keyring refers to ${quoteTyped(name)}, which cannot be read.`
    );
  }
  // A passphrase takes a second to try.
  const cached = job.cache.entry(
    [toBase64(file), secret],
    job.settings['cache.lifetime.seconds']
  );
  return shared(cached.keyrings, '', async () =>
    (await import('./keyring-file.js')).decryptKeyring(file, secret)
  ).catch((error: unknown) => {
    throw withContext('seal.keyring', error);
  });
}

/** The job, with each id's newest version in its key list. */
export async function withKeyring(job: IJob): Promise<IJob> {
  const { 'seal.keyring': place, 'key.list': listed } = job.settings;
  if (place === undefined) {
    return job;
  }
  const entries = await entriesOf(job, place);
  const keys = new Map(listed);
  for (const { id, key } of entries) {
    const inUse = keys.get(id) ?? key;
    keys.set(id, inUse);
    if (
      !entries.some(entry => entry.id === id && equalBytes(entry.key, inUse))
    ) {
      throw new ConfigError(
        `key.list and seal.keyring hold different keys under the id ${quoteTyped(id)}. Unset one of them.`
      );
    }
  }
  return {
    ...job,
    settings: { ...job.settings, 'key.list': keys },
    olderKeys: entries.filter(
      ({ id, key }) => !equalBytes(key, keys.get(id) ?? key)
    )
  };
}
