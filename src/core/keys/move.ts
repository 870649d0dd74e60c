/** Where a rotation takes the data keys: to another service, or under other ids. */
import { ConfigError } from '../errors.js';
import type { IJob } from '../job.js';
import { quoteTyped } from '../names.js';
import { tidy } from '../properties/tidy.js';
import { chooseClient, kmsLocation } from './routing.js';
import { withVaultVariables } from './vault-variables.js';

export interface IMove {
  /** It wraps, and opens the files that have already moved. */
  job: IJob;
  /** New ids by old ones. */
  ids: ReadonlyMap<string, string>;
  changesService: boolean;
}

function parseIds(text = ''): Map<string, string> {
  const ids = new Map<string, string>();
  for (const pair of text.split(/[,;\n]/).filter(part => tidy(part) !== '')) {
    const [from, to, ...rest] = pair.split('=').map(tidy);
    if (!from || !to || rest.length > 0 || ids.has(from)) {
      throw new ConfigError(
        'new.key.ids must name each old id once, as in k1=alias/footer,k2=alias/pii.'
      );
    }
    ids.set(from, to);
  }
  const changed = new Map([...ids].filter(([from, to]) => from !== to));
  // A second run could not tell such an id's moved files from the others.
  const twice = [...changed.values()].find(id => changed.has(id));
  if (twice !== undefined) {
    throw new ConfigError(
      `In new.key.ids, ${quoteTyped(twice)} is both an old id and a new one. Rotate in two steps.`
    );
  }
  return changed;
}

export async function planMove(job: IJob): Promise<IMove> {
  const { settings } = job;
  const ids = parseIds(settings['new.key.ids']);
  const service = {
    'kms.client.class': settings['new.kms.client.class'],
    'kms.instance.id': settings['new.kms.instance.id'],
    'kms.instance.url': settings['new.kms.instance.url'],
    'key.access.token': settings['new.key.access.token']
  };
  if (service['kms.client.class'] === undefined) {
    if (Object.values(service).some(value => value !== undefined)) {
      throw new ConfigError(
        'The service that the files move to is not named. Set new.kms.client.class.'
      );
    }
    return { job, ids, changesService: false };
  }
  const target = await withVaultVariables({
    ...job,
    vaultNamespace: undefined,
    settings: {
      ...settings,
      ...service,
      'kms.instance.id': service['kms.instance.id'] ?? 'DEFAULT',
      'kms.instance.url': service['kms.instance.url'] ?? 'DEFAULT',
      'kms.enable.url.read': false
    }
  });
  const describe = (side: IJob): string =>
    JSON.stringify([chooseClient(side), kmsLocation(side.settings)]);
  const isSame =
    chooseClient(target) === 'memory'
      ? chooseClient(job) === 'memory'
      : settings['kms.client.class'] !== undefined &&
        describe(job) === describe(target);
  return { job: target, ids, changesService: !isSame };
}
