/** The file browser's commands. */
import { Notification } from '@jupyterlab/apputils';
import * as React from 'react';

import { toSealError } from '../../core/errors.js';
import { withAftermath } from '../../core/io/files.js';
import { quote } from '../../core/names.js';
import { trans } from '../../views/i18n.js';
import { Message } from '../../views/ui/controls.js';
import { Field } from '../../views/ui/field.js';
import { audit } from '../jobs/audit.js';
import { offerUnlock } from '../jobs/encrypted-files.js';
import { encrypt, refuseExisting } from '../jobs/protect-file.js';
import { rotate } from '../jobs/rotate.js';
import { share } from '../jobs/share.js';
import { verify } from '../jobs/verify.js';
import { ask, show } from '../ui/form.js';
import type { IServices } from '../ui/lazy-view.js';
import { statIfPresent } from './contents-api.js';
import { changing, runOnFiles } from './run.js';

async function decrypt(services: IServices, source: string): Promise<void> {
  await offerUnlock(services, source);
  const stem = source.replace(/\.encrypted$/, '');
  await ask(services, {
    title: trans.__('Decrypt %1', source),
    accept: trans.__('Decrypt'),
    isDangerous: true,
    initial: { target: stem.replace(/(\.parquet)?$/, '.decrypted$1') },
    render: ({ target }, set) => (
      <>
        <Field
          label={trans.__('Save as')}
          value={target}
          onChange={target => set({ target })}
        />
        <Message kind="warning">
          {trans.__(
            'This writes plaintext to the server, with the server’s default permissions.'
          )}
        </Message>
      </>
    ),
    async submit({ target }, watcher) {
      await refuseExisting(services, target);
      const { notices } = await changing(
        services,
        target,
        'written',
        runOnFiles(
          services,
          { path: source },
          'decrypt',
          { source, target },
          watcher
        )
      ).catch(async (error: unknown) => {
        // Written again, its files would go to the trash as plaintext.
        const left = await statIfPresent(services.contents, target).catch(
          () => undefined
        );
        throw left
          ? withAftermath(
              error,
              trans.__(
                '%1 may hold PLAINTEXT: first delete it, also from the trash.',
                quote(target)
              )
            )
          : error;
      });
      notices.forEach(notice =>
        Notification.warning(notice, { autoClose: false })
      );
      Notification.success(trans.__('Decrypted to %1', target), {
        autoClose: 5000
      });
    }
  });
}

const ACTIONS = { encrypt, decrypt, verify, share, rotate, audit };

export async function runAction(
  services: IServices,
  name: keyof typeof ACTIONS,
  path: string,
  column?: string
): Promise<void> {
  try {
    await ACTIONS[name](services, path, column);
  } catch (thrown) {
    const error = toSealError(thrown);
    if (error.code !== 'cancelled') {
      await show(
        services,
        path,
        <Message kind="error">{error.message}</Message>
      );
    }
  }
}
