/** The variables and the token file that Vault's own command uses. */
import type { IJob } from '../job.js';
import { clientName } from '../kms/registry.js';
import { decodeText } from '../properties/encoding.js';
import { normalizeValue } from '../properties/normalize.js';
import { unlessDefault } from './material.js';

/** The job, with them in place of the properties that are unset. */
export async function withVaultVariables(job: IJob): Promise<IJob> {
  const { settings, holder, kmsPlatform } = job;
  const ownToken = settings['key.access.token'];
  const ownUrl = unlessDefault(settings['kms.instance.url']);
  const isFromPanel = ownUrl !== undefined && holder?.panelUrl === ownUrl;
  const followsFile =
    ownUrl === undefined &&
    ownToken !== undefined &&
    settings['kms.enable.url.read'];
  if (
    !kmsPlatform ||
    clientName(settings['kms.client.class'] ?? '') !== 'vault' ||
    isFromPanel ||
    followsFile
  ) {
    return job;
  }
  async function find(
    kind: 'env' | 'file',
    name: string
  ): Promise<string | undefined> {
    const bytes = await job.readSecret(kind, name);
    return (bytes && decodeText(bytes).trim()) || undefined;
  }
  const url = ownUrl ?? (await find('env', 'VAULT_ADDR'));
  // Without an address of the user's, the token could only go to one that a file names.
  if (url === undefined) {
    return job;
  }
  return {
    ...job,
    vaultNamespace: await find('env', 'VAULT_NAMESPACE'),
    settings: {
      ...settings,
      'kms.instance.url': normalizeValue('kms.instance.url', url) as string,
      'key.access.token':
        ownToken ??
        (await find('env', 'VAULT_TOKEN')) ??
        (await find('file', '~/.vault-token'))
    }
  };
}
