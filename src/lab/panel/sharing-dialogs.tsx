/** Keys on their way to other people, and from them. */
import * as React from 'react';

import { unique } from '../../core/collections.js';
import { ConfigError } from '../../core/errors.js';
import { fingerprint } from '../../core/keys/fingerprint.js';
import type { IKeyringEntry } from '../../core/keys/keyring-file.js';
import { trans } from '../../views/i18n.js';
import { Hint } from '../../views/ui/controls.js';
import { Field } from '../../views/ui/field.js';
import { isSameKey, type OnClash } from '../keys/keyring.js';
import type { SealSession } from '../session.js';
import { ask } from '../ui/form.js';
import type { IServices } from '../ui/lazy-view.js';
import { Ticks } from '../ui/ticks.js';
import { ClashField } from './key-dialogs.js';
import { download } from './keyring-dialogs.js';

function KeyName({ entry }: { entry: IKeyringEntry }): React.ReactElement {
  return (
    <span>
      <strong>
        <bdi>{entry.id}</bdi>
      </strong>{' '}
      <code>{fingerprint(entry.key)}</code>
    </span>
  );
}

export function RecipientsField({
  value,
  onChange
}: {
  value: string;
  onChange: (text: string) => void;
}): React.ReactElement {
  return (
    <Field
      label={trans.__('Recipients')}
      type="lines"
      placeholder="age1…"
      help={trans.__(
        'One a line. Each person finds theirs under Keys in this side bar, or makes one with age-keygen. Only they can open the file that you download, and what is shared cannot be taken back.'
      )}
      value={value}
      onChange={onChange}
    />
  );
}

/** Download every version of these keys, for the recipients in `text` alone. */
export async function sendKeys(
  { keyring, engine }: SealSession,
  ids: readonly string[],
  text: string
): Promise<void> {
  const entries = keyring.keys.filter(
    key => ids.includes(key.id) && key.backup !== 'none'
  );
  if (ids.length === 0) {
    throw new ConfigError(trans.__('Choose at least one key.'));
  }
  if (!ids.every(id => entries.some(entry => entry.id === id))) {
    throw new ConfigError(
      trans.__('The keys were locked meanwhile. Unlock them, and share again.')
    );
  }
  const recipients = unique(
    text
      .replace(/#.*/g, '')
      .split(/[\s,;]+/)
      .filter(Boolean)
  );
  download(
    'parquet-seal-shared.age',
    await engine.run('encryptKeyring', {
      keyring: { entries },
      lock: { recipients }
    })
  );
}

export function shareKeys(services: IServices): Promise<boolean> {
  const usable = services.session.keyring.usable();
  return ask<{ ids: string[]; text: string }>(services, {
    title: trans.__('Share keys'),
    accept: trans.__('Share'),
    initial: { ids: [], text: '' },
    render: ({ ids, text }, set) => (
      <>
        <Ticks
          label={trans.__('Keys to share')}
          names={[...usable.keys()]}
          ticked={ids}
          onChange={ids => set({ ids })}
          show={id => <KeyName entry={{ id, key: usable.get(id)![0] }} />}
        />
        <RecipientsField value={text} onChange={text => set({ text })} />
      </>
    ),
    submit: ({ ids, text }) => sendKeys(services.session, ids, text)
  });
}

async function askForKeyring(
  services: IServices
): Promise<readonly IKeyringEntry[] | undefined> {
  const { engine, saved } = services.session;
  let entries: readonly IKeyringEntry[] | undefined;
  const isAccepted = await ask<{ file?: File; passphrase: string }>(services, {
    title: trans.__('Import a keyring'),
    accept: trans.__('Open'),
    initial: { passphrase: '' },
    render: ({ file, passphrase }, set) => (
      <>
        <label className="jp-ParquetSeal-field">
          {trans.__('Keyring file')}
          <input
            type="file"
            onChange={event => set({ file: event.target.files?.[0] })}
          />
        </label>
        {file && <Hint>{trans.__('Chosen: %1', file.name)}</Hint>}
        <Field
          label={trans.__('Passphrase')}
          type="password"
          help={
            saved.isLocked
              ? trans.__(
                  'For keys that were shared with you, unlock your keyring first.'
                )
              : trans.__('Keys that were shared with you need none.')
          }
          value={passphrase}
          onChange={passphrase => set({ passphrase })}
        />
      </>
    ),
    async submit({ file, passphrase }) {
      if (!file) {
        throw new ConfigError(
          trans.__('Choose the file that Export or Share made.')
        );
      }
      ({ entries } = await engine.run('openKeyring', {
        file: new Uint8Array(await file.arrayBuffer()),
        secrets: [passphrase, saved.identity?.secret ?? ''].filter(Boolean)
      }));
    }
  });
  return isAccepted ? entries : undefined;
}

export async function importKeys(services: IServices): Promise<boolean> {
  const { keyring } = services.session;
  const entries = await askForKeyring(services);
  const standing = (entry: IKeyringEntry): string =>
    keyring.keys.some(key => isSameKey(key, entry))
      ? trans.__('already here')
      : keyring.keys.some(key => key.id === entry.id)
        ? trans.__('another key has this id')
        : trans.__('new');
  return (
    entries !== undefined &&
    ask<{ onClash: OnClash }>(services, {
      title: trans.__('Add these keys?'),
      accept: trans.__('Add'),
      initial: { onClash: 'refuse' },
      render: ({ onClash }, set) => (
        <>
          <ul
            className="jp-ParquetSeal-list"
            aria-label={trans.__('Keys in the file')}
          >
            {entries.map((entry, index) => (
              <li key={index} className="jp-ParquetSeal-spread">
                <KeyName entry={entry} />
                <small className="jp-ParquetSeal-tag">{standing(entry)}</small>
              </li>
            ))}
          </ul>
          <Hint>
            {trans.__(
              'A shared file does not prove who made it. Compare the fingerprints with its sender’s.'
            )}
          </Hint>
          <ClashField value={onClash} onChange={onClash => set({ onClash })} />
        </>
      ),
      submit: ({ onClash }) => keyring.add(entries, onClash)
    })
  );
}
