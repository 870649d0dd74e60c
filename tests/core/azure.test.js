import { expect, test } from 'vitest';

import { audienceOf } from '../../src/node/clouds/azure-sign-in.js';

const challenge = resource =>
  `Bearer authorization="https://login.example/tenant-1", resource="https://${resource}"`;

test.each([
  'vault.azure.net',
  'managedhsm.azure.net',
  'vault.azure.cn',
  'vault.usgovcloudapi.net',
  'vault.sovcloud-api.fr',
  'vault.sovcloud-api.de'
])('a vault under %s gets a token for that cloud', cloud => {
  const scope = `https://${cloud}/.default`;
  expect(audienceOf(`mine.${cloud}`, challenge(cloud))).toEqual({
    scope,
    tenantId: 'tenant-1'
  });
  expect(audienceOf(`mine.${cloud}`, '')).toEqual({ scope });
});

test('a resource must be a whole parent domain of the vault', () => {
  expect(() =>
    audienceOf('myvault.azure.cn', challenge('vault.azure.cn'))
  ).toThrow(/not its domain/);
});
