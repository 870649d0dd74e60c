import * as React from 'react';

import { isSealError } from '../../core/errors.js';
import type { IKmsLocation, INamedConnection } from '../../core/kms/client.js';
import { isKeyProtectUrl } from '../../core/kms/key-protect.js';
import { normalize } from '../../core/properties/normalize.js';
import { tidy } from '../../core/properties/tidy.js';
import { trans } from '../../views/i18n.js';
import { serviceClient } from '../keys/holder.js';
import type { SealSession } from '../session.js';
import { Action, Hint, Message } from '../../views/ui/controls.js';
import { Field } from '../../views/ui/field.js';
import { ask } from '../ui/form.js';
import { useServices, useSession } from '../ui/hooks.js';
import type { IServices } from '../ui/lazy-view.js';
import { Paged } from '../../views/ui/paged.js';

/** Reach the service, and keep the connection if it answers. A token need not be allowed to list keys. */
async function testAndKeep(
  session: SealSession,
  connection: INamedConnection
): Promise<void> {
  let keyIds: string[] = [];
  try {
    keyIds = (await serviceClient(session, connection).listKeys?.()) ?? [];
  } catch (error) {
    if (!isSealError(error) || error.code !== 'key_denied') {
      throw error;
    }
  }
  session.setService({ ...connection, keyIds });
}

/** @param named - The service that a file names, which the user is asked to confirm. */
export function connectToService(
  services: IServices,
  named?: IKmsLocation
): Promise<boolean> {
  const { session } = services;
  const { url = '', instanceId = '' } = named ?? session.service ?? {};
  const custom = [...session.kmsClients.keys()].map(
    name => [name, name] as const
  );
  return ask(services, {
    title: trans.__('Connect to a key service'),
    accept: trans.__('Connect'),
    isDangerous: named !== undefined,
    initial: {
      client: isKeyProtectUrl(url)
        ? 'keyprotect'
        : (session.service?.client ?? 'vault'),
      url,
      instanceId,
      token: ''
    },
    render: (values, set) => (
      <>
        {named && (
          <Message kind="warning">
            {trans.__(
              'This address comes from the file. Go on only if you know it: your token will be sent there.'
            )}
          </Message>
        )}
        <Field
          label={trans.__('Service')}
          value={values.client}
          onChange={client => set({ client })}
          choices={[
            ['vault', 'Vault / OpenBao Transit'],
            ['keyprotect', 'IBM Key Protect'],
            ...custom
          ]}
        />
        <Field
          label={trans.__('Address')}
          placeholder="https://"
          value={values.url}
          onChange={url => set({ url })}
        />
        <Field
          label={
            values.client === 'vault'
              ? trans.__('Mount')
              : trans.__('Instance id')
          }
          placeholder={values.client === 'vault' ? 'transit' : ''}
          value={values.instanceId}
          onChange={instanceId => set({ instanceId })}
        />
        <Field
          label={trans.__('Token')}
          type="password"
          help={trans.__('It stays in this tab, until you lock or reload.')}
          value={values.token}
          onChange={token => set({ token })}
        />
      </>
    ),
    submit({ client, ...typed }) {
      const [url, instanceId, token] = [
        typed.url,
        typed.instanceId,
        typed.token
      ].map(text => tidy(text) || undefined);
      normalize({ 'kms.instance.url': url });
      return testAndKeep(session, { client, url, instanceId, token });
    }
  });
}

export function ServiceSection(): React.ReactElement {
  const services = useServices();
  const session = useSession();
  const { service } = session;
  if (!service) {
    return (
      <>
        <Hint>
          {trans.__(
            'Use master keys that stay in Vault, OpenBao or IBM Key Protect. For AWS, Azure and Google, set kms.client.class in a notebook.'
          )}
        </Hint>
        <Action
          label={trans.__('Connect…')}
          onClick={() => connectToService(services)}
        />
      </>
    );
  }
  const needsToken =
    service.token === undefined && !session.kmsClients.has(service.client);
  const where = service.url ?? service.client;
  return (
    <>
      <Message kind={needsToken ? 'warning' : 'success'}>
        {needsToken
          ? trans.__('%1 needs its token again.', where)
          : trans.__('Connected to %1', where)}
      </Message>
      <Hint>
        {service.keyIds.length > 0
          ? trans.__('Its keys are used in place of this tab’s:')
          : trans.__(
              'It lists no keys for this token. Name them under More options when you protect a table.'
            )}
      </Hint>
      <Paged items={service.keyIds} pageSize={10} nameOf={id => id}>
        {shown => (
          <ul
            className="jp-ParquetSeal-list"
            aria-label={trans.__('Keys of the service')}
          >
            {shown.map(id => (
              <li key={id}>
                <bdi>{id}</bdi>
              </li>
            ))}
          </ul>
        )}
      </Paged>
      <div className="jp-ParquetSeal-row">
        {!needsToken && (
          <Action
            label={trans.__('Test')}
            onClick={() => testAndKeep(session, service)}
          />
        )}
        <Action
          label={trans.__('Connect…')}
          onClick={() => connectToService(services)}
        />
        <Action
          label={trans.__('Disconnect')}
          onClick={() => session.setService(undefined)}
        />
      </div>
    </>
  );
}
