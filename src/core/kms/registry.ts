import { bytesToHex } from '@noble/hashes/utils.js';

import { randomBytes } from '../crypto/provider.js';
import { ConfigError, isSealError, KmsError } from '../errors.js';
import { quote, quoteTyped } from '../names.js';
import type {
  IKmsClient,
  IKmsRegistration,
  KmsClientFactory
} from './client.js';
import { KeyProtectKms } from './key-protect.js';
import { VaultKms } from './vault.js';

/** By the ends of their names. Azure's is before Vault's, which it also ends with. */
const JAVA_CLASSES = {
  memory: /InMemoryKMS$|^parquetseal\.KeyListClient$/,
  azure: /KeyVaultClient$/,
  vault: /VaultClient$/,
  keyprotect: /KeyProtectClient$/,
  aws: /AwsKmsClient$/,
  gcp: /GcpKmsClient$/
};

/** A client that is registered under one of these names takes the built-in one's place. */
export const CLOUDS = ['aws', 'azure', 'gcp'];

export const BUILT_IN_SERVICES: ReadonlyMap<string, IKmsRegistration> = new Map<
  string,
  IKmsRegistration
>([
  [
    'vault',
    {
      id: 'vault',
      create: (connection, job) => new VaultKms(connection, undefined, job)
    }
  ],
  [
    'keyprotect',
    {
      id: 'keyprotect',
      create: (connection, job) => new KeyProtectKms(connection, undefined, job)
    }
  ]
]);

/** Our short name for a value of `kms.client.class`. Other names, and registered ones, pass unchanged. */
export function clientName(
  className: string,
  registered: readonly string[] = []
): string {
  const known = Object.entries(JAVA_CLASSES).find(
    ([name, pattern]) =>
      className.toLowerCase() === name || pattern.test(className)
  );
  return known && !registered.includes(className) ? known[0] : className;
}

/** Another's error may quote a key or a token, so only its type is passed on. */
function guard(name: string, create: () => IKmsClient): IKmsClient {
  let client: IKmsClient | undefined;
  async function attempt<T>(
    what: string,
    call: (client: IKmsClient) => Promise<T>
  ): Promise<T> {
    try {
      return await call((client ??= create()));
    } catch (error) {
      const type = error instanceof Error ? error.name : 'an error';
      throw isSealError(error)
        ? error
        : new KmsError(
            'kms_failed',
            `The KMS client ${quote(name)} failed with ${type} while ${what}. Check the client and its service.`
          );
    }
  }
  return {
    wrapKey: (key, id) =>
      attempt(`wrapping under ${quoteTyped(id)}`, client =>
        client.wrapKey(key, id)
      ),
    unwrapKey: (wrapped, id) =>
      attempt(`unwrapping under ${quoteTyped(id)}`, client =>
        client.unwrapKey(wrapped, id)
      ),
    listKeys: () =>
      attempt('listing keys', async client => client.listKeys?.() ?? [])
  };
}

export function checkClientName(name: string): void {
  const known = clientName(name);
  if (known === 'memory' || BUILT_IN_SERVICES.has(known)) {
    throw new ConfigError(
      `${quote(name)} names a built-in KMS client. Choose another name.`
    );
  }
}

export function registrationFor(
  name: string,
  client: IKmsClient | KmsClientFactory
): IKmsRegistration {
  checkClientName(name);
  return {
    id: bytesToHex(randomBytes(16)),
    create: connection =>
      guard(name, () =>
        typeof client === 'function' ? client(connection) : client
      )
  };
}
