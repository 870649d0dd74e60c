import * as React from 'react';

import { toBase64 } from '../../core/bytes.js';
import { ConfigError } from '../../core/errors.js';
import { checkKeyId, parseKeyList } from '../../core/properties/key-list.js';
import { trans } from '../../views/i18n.js';
import type { IMasterKey, OnClash } from '../keys/keyring.js';
import { Hint, Message } from '../../views/ui/controls.js';
import { Field } from '../../views/ui/field.js';
import { ask, show } from '../ui/form.js';
import type { IServices } from '../ui/lazy-view.js';

export function ClashField({
  value,
  onChange
}: {
  value: OnClash;
  onChange: (onClash: OnClash) => void;
}): React.ReactElement {
  return (
    <Field
      label={trans.__('If an id already has another key')}
      value={value}
      onChange={choice => onChange(choice as OnClash)}
      choices={[
        ['refuse', trans.__('Stop and tell me')],
        ['newest', trans.__('Add this as its newest version')],
        ['oldest', trans.__('Add this as an older version')]
      ]}
    />
  );
}

export function generateKey(services: IServices): Promise<boolean> {
  const { keyring, preferences } = services.session;
  return ask(services, {
    title: trans.__('Generate a master key'),
    accept: trans.__('Generate'),
    initial: { id: '', bits: String(preferences.masterKeyBits) },
    render: ({ id, bits }, set) => (
      <>
        <Field
          label={trans.__('Key id')}
          help={trans.__('Files record it in the clear.')}
          placeholder="k1"
          value={id}
          onChange={id => set({ id })}
        />
        <Field
          label={trans.__('Length')}
          value={bits}
          onChange={bits => set({ bits })}
          choices={['128', '192', '256'].map(length => [
            length,
            trans.__('%1 bits', length)
          ])}
        />
        <Hint>
          {trans.__(
            'A lost key is lost data, so a new key works only once you have exported or saved it.'
          )}
        </Hint>
      </>
    ),
    submit({ id, bits }) {
      checkKeyId(id.trim());
      if (keyring.keys.some(key => key.id === id.trim())) {
        throw new ConfigError(
          trans.__(
            'There is already a key with this id. To rotate it, use New version.'
          )
        );
      }
      keyring.generate(id.trim(), Number(bits));
    }
  });
}

export function pasteKeys(services: IServices): Promise<boolean> {
  return ask<{ text: string; onClash: OnClash }>(services, {
    title: trans.__('Paste a key list'),
    accept: trans.__('Add'),
    initial: { text: '', onClash: 'refuse' },
    render: ({ text, onClash }, set) => (
      <>
        <Field
          label={trans.__('Key list')}
          type="lines"
          placeholder="k1:<base64>, k2:<base64>"
          help={trans.__('The keys stay in this tab.')}
          value={text}
          onChange={text => set({ text })}
        />
        <ClashField value={onClash} onChange={onClash => set({ onClash })} />
      </>
    ),
    submit({ text, onClash }) {
      const keys = parseKeyList(
        text.replace(/^\s*[\w.]*key\.list\s*=/, ''),
        trans.__('the list')
      );
      services.session.keyring.add(
        [...keys].map(([id, key]) => ({ id, key })),
        onClash
      );
    }
  });
}

export function revealKey(
  services: IServices,
  { id, key }: IMasterKey
): Promise<void> {
  return show(
    services,
    trans.__('The key %1', id),
    <>
      <Message kind="warning">
        {trans.__('Whoever sees this can read all that it protects.')}
      </Message>
      <pre>{`${id}:${toBase64(key)}`}</pre>
    </>
  );
}

export function removeKey(
  services: IServices,
  key: IMasterKey
): Promise<boolean> {
  const { keyring, saved } = services.session;
  return ask(services, {
    title: trans.__('Remove the key %1?', key.id),
    accept: trans.__('Remove'),
    isDangerous: true,
    initial: {},
    render: () => (
      <Message kind="warning">
        {trans.__(
          'Unless you have a copy of this key, whatever it protects is lost for good.'
        )}{' '}
        {key.backup === 'saved' &&
          trans.__('It is removed from the saved keyring too.')}
        {saved.isLocked &&
          trans.__(
            'The saved keyring is locked: if it holds this key, it stays there.'
          )}
      </Message>
    ),
    async submit() {
      if (key.backup === 'saved') {
        await saved.forget(key);
      }
      keyring.remove(key);
    }
  });
}
