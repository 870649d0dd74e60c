import { MemoryGate } from './concurrency.js';
import type { IEnvironment, IJob } from './job.js';
import { withKeyring } from './keys/keyring-setting.js';
import { withVaultVariables } from './keys/vault-variables.js';
import type { Properties } from './properties/normalize.js';
import { resolveSettings } from './properties/settings.js';

export async function startJob(
  environment: IEnvironment,
  layers: readonly Properties[]
): Promise<IJob> {
  const settings = await resolveSettings(layers, environment.readSecret);
  return withVaultVariables(
    await withKeyring({ ...environment, memory: new MemoryGate(), settings })
  );
}
