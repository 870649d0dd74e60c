import { MemoryGate } from './concurrency.js';
import type { IEnvironment, IJob } from './job.js';
import { withKeyring } from './keys/keyring-setting.js';
import { withVaultVariables } from './keys/vault-variables.js';
import {
  normalize,
  secretReference,
  type Properties
} from './properties/normalize.js';
import { resolveSettings } from './properties/settings.js';

export async function startJob(
  environment: IEnvironment,
  layers: readonly Properties[]
): Promise<IJob> {
  const merged = normalize(...layers);
  const settings = await resolveSettings(merged, environment.readSecret);
  const keyFiles = [merged['key.list'], merged['new.key.list']]
    .map(secretReference)
    .flatMap(reference => (reference?.kind === 'file' ? reference.name : []));
  return withVaultVariables(
    await withKeyring({
      ...environment,
      memory: new MemoryGate(),
      settings,
      keyFiles
    })
  );
}
