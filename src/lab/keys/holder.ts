/** What the tab does with its keys and token on request. No master key or token leaves through here. */
import { EMPTY } from '../../core/bytes.js';
import { webCrypto } from '../../core/crypto/web.js';
import { ConfigError } from '../../core/errors.js';
import type { IKmsClient, INamedConnection } from '../../core/kms/client.js';
import { MemoryKms } from '../../core/kms/memory.js';
import { BUILT_IN_SERVICES } from '../../core/kms/registry.js';
import { quote } from '../../core/names.js';
import type { ParamsOf } from '../../engine/protocol.js';
import type { IAnswer } from '../worker-engine.js';
import type { SealSession } from '../session.js';

export function serviceClient(
  session: SealSession,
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

export async function useKey(
  session: SealSession,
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
