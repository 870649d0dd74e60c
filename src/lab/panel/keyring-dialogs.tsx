import * as React from 'react';

import { ConfigError } from '../../core/errors.js';
import { trans } from '../../views/i18n.js';
import { Hint, Message } from '../../views/ui/controls.js';
import { Field } from '../../views/ui/field.js';
import { ask, perform } from '../ui/form.js';
import type { IServices } from '../ui/lazy-view.js';

const SHORTEST_PASSPHRASE = 10;

export interface INewPassphrase {
  passphrase: string;
  again: string;
}

export function PassphraseField({
  value,
  onChange
}: {
  value: string;
  onChange: (passphrase: string) => void;
}): React.ReactElement {
  return (
    <Field
      label={trans.__('Passphrase')}
      type="password"
      value={value}
      onChange={onChange}
    />
  );
}

export function NewPassphraseFields({
  values,
  set
}: {
  values: INewPassphrase;
  set: (change: Partial<INewPassphrase>) => void;
}): React.ReactElement {
  return (
    <div className="jp-ParquetSeal-pair">
      <PassphraseField
        value={values.passphrase}
        onChange={passphrase => set({ passphrase })}
      />
      <Field
        label={trans.__('The same again')}
        type="password"
        value={values.again}
        onChange={again => set({ again })}
      />
    </div>
  );
}

export function checkNewPassphrase({
  passphrase,
  again
}: INewPassphrase): void {
  if (passphrase.length < SHORTEST_PASSPHRASE) {
    throw new ConfigError(
      trans.__(
        'Choose a passphrase of at least %1 characters. Several random words make a good one.',
        SHORTEST_PASSPHRASE
      )
    );
  }
  if (passphrase !== again) {
    throw new ConfigError(trans.__('The two passphrases differ.'));
  }
}

function askNewPassphrase(
  services: IServices,
  title: string,
  accept: string,
  hint: React.ReactElement,
  apply: (passphrase: string) => Promise<void>
): Promise<boolean> {
  return ask(services, {
    title,
    accept,
    initial: { passphrase: '', again: '' },
    render: (values, set) => (
      <>
        <NewPassphraseFields values={values} set={set} />
        {hint}
      </>
    ),
    submit(values) {
      checkNewPassphrase(values);
      return apply(values.passphrase);
    }
  });
}

export function download(name: string, text: string): void {
  const href = URL.createObjectURL(
    new Blob([text], { type: 'application/octet-stream' })
  );
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function exportKeys(services: IServices): Promise<boolean> {
  const { keyring, engine, saved } = services.session;
  const isPartial = saved.isLocked;
  const hint = isPartial ? (
    <Message kind="warning">
      {trans.__(
        'The saved keyring is locked, so its keys are NOT in this export. Unlock it first to export all keys.'
      )}
    </Message>
  ) : (
    <Hint>
      {trans.__(
        'Downloads all keys as one age file. Keep it, and the passphrase, somewhere safe.'
      )}
    </Hint>
  );
  return askNewPassphrase(
    services,
    isPartial
      ? trans.__('Export only the unsaved keys')
      : trans.__('Export the keys'),
    trans.__('Export'),
    hint,
    async passphrase => {
      await saved.refresh();
      const entries = [...keyring.keys];
      if (entries.length === 0) {
        throw new ConfigError(
          trans.__(
            'The keys were locked meanwhile. Unlock them, and export again.'
          )
        );
      }
      download(
        isPartial ? 'parquet-seal-some-keys.age' : 'parquet-seal-keyring.age',
        await engine.run('encryptKeyring', {
          keyring: { entries },
          lock: { passphrase }
        })
      );
      keyring.markExported(entries);
    }
  );
}

export function unlockKeyring(services: IServices): Promise<boolean> {
  return ask(services, {
    title: trans.__('Unlock the saved keyring'),
    accept: trans.__('Unlock'),
    initial: { passphrase: '' },
    render: ({ passphrase }, set) => (
      <PassphraseField
        value={passphrase}
        onChange={passphrase => set({ passphrase })}
      />
    ),
    submit: ({ passphrase }) => services.session.saved.unlock(passphrase)
  });
}

export async function saveKeys(services: IServices): Promise<void> {
  const { saved } = services.session;
  if (!saved.exists && !saved.isUnlocked) {
    const hint = trans.__(
      'The keys are kept in this browser, encrypted. Clearing its data deletes them, so export them as well.'
    );
    await askNewPassphrase(
      services,
      trans.__('Save the keys in this browser'),
      trans.__('Save'),
      <Hint>{hint}</Hint>,
      passphrase => saved.save(passphrase)
    );
  } else if (saved.isUnlocked || (await unlockKeyring(services))) {
    await perform(services, trans.__('Saving the keys'), () => saved.save());
  }
}

export function deleteSavedKeyring(services: IServices): Promise<boolean> {
  return ask(services, {
    title: trans.__('Delete the saved keyring?'),
    accept: trans.__('Delete'),
    isDangerous: true,
    initial: {},
    render: () => (
      <Message kind="warning">
        {trans.__(
          'Unless you have exported its keys, whatever they protect is lost for good.'
        )}
      </Message>
    ),
    submit() {
      services.session.saved.delete();
      services.session.lockAllTabs();
    }
  });
}
