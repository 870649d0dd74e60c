/** What the tab does with its keys and token on request. No master key or token leaves the tab through here. */
import { EMPTY } from '../../core/bytes.js';
import { webCrypto } from '../../core/crypto/web.js';
import { ConfigError, KeyAccessError } from '../../core/errors.js';
import type {
  IKmsClient,
  IKmsRegistration,
  INamedConnection
} from '../../core/kms/client.js';
import { MemoryKms } from '../../core/kms/memory.js';
import { BUILT_IN_SERVICES } from '../../core/kms/registry.js';
import { quote } from '../../core/names.js';
import type { IHostMethods, ParamsOf } from '../../engine/protocol.js';
import type { IAnswer } from '../worker-engine.js';
import type { Keyring } from './keyring.js';

/** What a tab holds. */
export interface IHoldings {
  readonly keyring: Keyring;
  readonly kmsClients: ReadonlyMap<string, IKmsRegistration>;
  readonly service?: INamedConnection;
}

export function serviceClient(
  session: IHoldings,
  connection: INamedConnection
): IKmsClient {
  const registration =
    session.kmsClients.get(connection.client) ??
    BUILT_IN_SERVICES.get(connection.client);
  if (!registration) {
    throw new ConfigError(
      `This tab has no KMS client ${quote(connection.client)}. Check kms.client.class.`
    );
  }
  const { service } = session;
  // The token goes to the address that the user gave with it, whatever a kernel asks.
  const isOurs =
    service?.client === connection.client && service.url === connection.url;
  return registration.create({
    ...connection,
    token: connection.token ?? (isOurs ? service.token : undefined)
  });
}

export async function wrapOrUnwrap(
  session: IHoldings,
  method: 'holder.wrap' | 'holder.unwrap',
  params: unknown,
  data = EMPTY
): Promise<IAnswer> {
  const { masterKeyId, connection, wrapped } =
    params as ParamsOf<'holder.unwrap'>;
  const client = connection
    ? serviceClient(session, connection)
    : new MemoryKms(webCrypto, session.keyring.usable());
  return method === 'holder.wrap'
    ? { value: await client.wrapKey(data, masterKeyId) }
    : { data: await client.unwrapKey(wrapped, masterKeyId) };
}

/** The worker is part of the tab, so it may also be handed a key that a file uses directly. */
export async function answerWorker(
  session: IHoldings,
  method: keyof IHostMethods,
  params: unknown,
  data?: Uint8Array
): Promise<IAnswer> {
  if (method === 'holder.wrap' || method === 'holder.unwrap') {
    return wrapOrUnwrap(session, method, params, data);
  }
  const { id } = params as ParamsOf<'holder.directKey'>;
  const key = session.keyring.usable().get(id)?.[0];
  if (!key) {
    throw new KeyAccessError(
      'key_missing',
      `The key ${quote(id)} is no longer in the key panel. Unlock the keyring.`
    );
  }
  return { data: key };
}
