/** From a file's columns to the keys that a colleague needs for them. */
import * as React from 'react';

import { unique } from '../../core/collections.js';
import { ConfigError } from '../../core/errors.js';
import { quoteAll } from '../../core/names.js';
import type { IColumnReport } from '../../core/report/model.js';
import { trans } from '../../views/i18n.js';
import { Hint, Warning } from '../../views/ui/controls.js';
import { Paged } from '../../views/ui/paged.js';
import { RecipientsField, sendKeys } from '../panel/sharing-dialogs.js';
import { ask } from '../ui/form.js';
import type { IServices } from '../ui/lazy-view.js';
import { Ticks } from '../ui/ticks.js';
import { encryptedFiles } from './encrypted-files.js';

const nameOf = ({ path }: IColumnReport): string => path.join('.');

export async function share(
  services: IServices,
  path: string,
  column?: string
): Promise<void> {
  const { session } = services;
  const files = await encryptedFiles(services, path);
  const encrypted = files
    .flatMap(file => file.columns)
    .filter(({ state }) => state !== 'plain');
  const keysFor = (names: readonly string[]): string[] =>
    unique(
      [
        ...encrypted.filter(one => names.includes(nameOf(one))),
        ...files.map(file => file.footer)
      ].flatMap(({ masterKeyId }) => masterKeyId ?? [])
    );
  const alsoOpened = (names: readonly string[]): string[] => {
    const ids = keysFor(names);
    return unique(
      encrypted.filter(one => ids.includes(one.masterKeyId ?? '')).map(nameOf)
    ).filter(name => !names.includes(name));
  };
  if (session.service) {
    throw new ConfigError(
      trans.__(
        'The keys are in a key service, and do not leave it. Give your colleague access to them there.'
      )
    );
  }
  const held = encrypted.filter(({ state }) => state === 'unlocked');

  await ask(services, {
    title: trans.__('Share columns of %1', path),
    accept: trans.__('Share'),
    initial: { names: column === undefined ? [] : [column], text: '' },
    render: ({ names, text }, set) => (
      <>
        <Paged
          items={unique(held.map(nameOf))}
          pageSize={10}
          nameOf={name => name}
        >
          {shown => (
            <Ticks
              label={trans.__('Columns to share')}
              names={shown}
              ticked={names}
              onChange={names => set({ names })}
            />
          )}
        </Paged>
        <RecipientsField value={text} onChange={text => set({ text })} />
        {names.length > 0 && (
          <Hint>
            {trans.__(
              'They get every version of the keys %1, which include the footer’s. These open the same in every other file that uses them.',
              quoteAll(keysFor(names))
            )}
          </Hint>
        )}
        <Warning
          names={names.length > 0 ? alsoOpened(names) : []}
          text={others => trans.__('The same keys also open %1.', others)}
        />
      </>
    ),
    submit({ names, text }) {
      if (names.length === 0) {
        throw new ConfigError(trans.__('Tick at least one column.'));
      }
      return sendKeys(session, keysFor(names), text);
    }
  });
}
