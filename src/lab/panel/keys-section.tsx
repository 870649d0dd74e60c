import * as React from 'react';

import { fingerprint } from '../../core/keys/fingerprint.js';
import { trans } from '../../views/i18n.js';
import type { IMasterKey } from '../keys/keyring.js';
import { Action, Hint, Message } from '../../views/ui/controls.js';
import { useServices, useSession } from '../ui/hooks.js';
import { Identity } from './identity.js';
import { generateKey, pasteKeys, removeKey, revealKey } from './key-dialogs.js';
import { exportKeys, saveKeys } from './keyring-dialogs.js';
import { importKeys, shareKeys } from './sharing-dialogs.js';

function KeyItem({
  masterKey,
  isOlder
}: {
  masterKey: IMasterKey;
  isOlder: boolean;
}): React.ReactElement {
  const services = useServices();
  const { id, key, backup } = masterKey;
  const status = {
    none: trans.__('not usable yet'),
    elsewhere: trans.__('this tab'),
    saved: trans.__('saved')
  }[backup];
  const name = isOlder ? trans.__('the older version of %1', id) : id;
  return (
    <li>
      <div className="jp-ParquetSeal-spread">
        <span>
          <strong>
            <bdi>{id}</bdi>
          </strong>{' '}
          {isOlder && <small>{trans.__('older version')}</small>}
        </span>
        <small
          className="jp-ParquetSeal-tag"
          data-kind={backup === 'none' ? 'warning' : undefined}
        >
          {status}
        </small>
      </div>
      <Hint>
        {trans.__('%1 bits', 8 * key.length)} ·{' '}
        <code title={trans.__('Fingerprint')}>{fingerprint(key)}</code>
      </Hint>
      <div>
        {backup !== 'none' && (
          <Action
            kind="quiet"
            label={trans.__('Reveal')}
            description={trans.__('Reveal %1', name)}
            onClick={() => revealKey(services, masterKey)}
          />
        )}
        {backup !== 'none' && !isOlder && (
          <Action
            kind="quiet"
            label={trans.__('New version')}
            description={trans.__('New version of %1, for rotation', id)}
            onClick={() =>
              services.session.keyring.generate(id, 8 * key.length)
            }
          />
        )}
        <Action
          kind="quiet"
          label={trans.__('Remove')}
          description={trans.__('Remove %1', name)}
          onClick={() => removeKey(services, masterKey)}
        />
      </div>
    </li>
  );
}

export function KeysSection(): React.ReactElement {
  const services = useServices();
  const {
    keyring: { keys },
    saved
  } = useSession();
  return (
    <>
      {keys.length === 0 && !saved.isLocked && (
        <Hint>
          {trans.__(
            'No keys yet. Keys that you add stay in this tab: the kernel and the server never see them.'
          )}
        </Hint>
      )}
      <ul className="jp-ParquetSeal-list" aria-label={trans.__('Master keys')}>
        {keys.map((key, index) => (
          <KeyItem
            key={key.id + fingerprint(key.key)}
            masterKey={key}
            isOlder={keys[index - 1]?.id === key.id}
          />
        ))}
      </ul>
      {keys.some(key => key.backup === 'none') && (
        <Message kind="warning">
          {trans.__(
            'Export or save new keys to use them. A lost key is lost data.'
          )}
        </Message>
      )}
      <div className="jp-ParquetSeal-row">
        <Action
          label={trans.__('Generate…')}
          onClick={() => generateKey(services)}
        />
        <Action
          label={trans.__('Paste…')}
          onClick={() => pasteKeys(services)}
        />
        <Action
          label={trans.__('Import…')}
          onClick={() => importKeys(services)}
        />
        <Action
          label={trans.__('Export…')}
          disabled={keys.length === 0}
          onClick={() => exportKeys(services)}
        />
        <Action
          label={trans.__('Share keys…')}
          disabled={keys.every(key => key.backup === 'none')}
          onClick={() => shareKeys(services)}
        />
        <Action
          label={trans.__('Save in browser')}
          disabled={keys.every(key => key.backup === 'saved')}
          onClick={() => saveKeys(services)}
        />
      </div>
      <Identity />
    </>
  );
}
