/** The file browser's commands. */
import { Notification } from '@jupyterlab/apputils';
import { PathExt } from '@jupyterlab/coreutils';
import * as React from 'react';

import { unique } from '../../core/collections.js';
import { ConfigError, toSealError } from '../../core/errors.js';
import { UNFINISHED_MARKER } from '../../core/io/folder.js';
import { joinPath } from '../../core/io/storage.js';
import { partitionColumnsIn } from '../../core/keys/partitions.js';
import { quote } from '../../core/names.js';
import type { IReport } from '../../core/report/model.js';
import { trans } from '../../views/i18n.js';
import { ColumnsTable } from '../../views/inspector/columns-table.js';
import { Findings, Verdict } from '../../views/inspector/verdict.js';
import { newsOf } from '../../views/news.js';
import { audit } from '../jobs/audit.js';
import { inspectUnlocking } from '../jobs/encrypted-files.js';
import { draftFrom, keeping, withEveryProperty } from '../jobs/plan.js';
import {
  ProtectForm,
  settlePlan,
  UNANSWERED,
  type IProtection
} from '../jobs/protect-form.js';
import { rotate } from '../jobs/rotate.js';
import { share } from '../jobs/share.js';
import { Hint, Message, Warning } from '../../views/ui/controls.js';
import { Field } from '../../views/ui/field.js';
import { ask, perform, show } from '../ui/form.js';
import type { IServices } from '../ui/lazy-view.js';
import { changing, runOnFiles } from './run.js';
import { statIfPresent } from './contents-api.js';

function showReport(services: IServices, report: IReport): Promise<void> {
  return show(
    services,
    report.path,
    <>
      <Verdict report={report} compact />
      <Findings report={report} />
      {report.notices.map(notice => (
        <Message key={notice} kind="warning">
          {notice}
        </Message>
      ))}
      <ColumnsTable report={report} compact />
    </>
  );
}

/** The server moves a replaced file to the trash, where its plaintext would stay. */
async function refuseExisting(
  { contents }: IServices,
  target: string
): Promise<void> {
  if (target.trim() === '') {
    throw new ConfigError(trans.__('Name the file under Save as.'));
  }
  if (await statIfPresent(contents, target)) {
    throw new ConfigError(
      `${quote(target)} exists already. Choose a new name.`
    );
  }
}

function columnNamesOf({ columns, footer }: IReport): string[] {
  if (columns.length === 0 && footer.reason !== null) {
    throw new ConfigError(footer.reason);
  }
  return unique(columns.map(column => column.path.join('.')));
}

async function encrypt(services: IServices, source: string): Promise<void> {
  const original = await inspectUnlocking(services, source);
  const columns = columnNamesOf(original);
  const place = { folder: PathExt.dirname(source), start: '' };
  const partitions = partitionColumnsIn(
    (original.files ?? []).map(({ path }) => path)
  );
  let report: IReport | undefined;
  let begun: string | undefined;
  await ask<IProtection>(services, {
    title: trans.__('Protect %1', source),
    accept: trans.__('Protect'),
    initial: {
      ...UNANSWERED,
      target: `${source}.encrypted`,
      draft: keeping(original, draftFrom(services.session.layers))
    },
    render: (values, set) => (
      <>
        <ProtectForm
          columns={columns}
          place={place}
          endings={[['write', trans.__('An encrypted copy')]]}
          values={values}
          set={set}
        />
        <Warning
          names={partitions}
          text={names =>
            trans.__(
              'The values of these partition columns stay visible in folder names, where no key protects them: %1.',
              names
            )
          }
        />
        <Hint>
          {trans.__(
            'The original stays as it is. Once you have checked an encrypted copy, delete it, also from the trash.'
          )}
        </Hint>
      </>
    ),
    async submit(values, watcher) {
      const { ending, target } = values;
      // A folder that this dialog left unfinished may be written again.
      const isRetry =
        target === begun &&
        (await statIfPresent(
          services.contents,
          joinPath(target, UNFINISHED_MARKER)
        ));
      await (ending === 'write' &&
        !isRetry &&
        refuseExisting(services, target));
      const plan = await settlePlan(services, values, columns, place, watcher);
      if (ending === 'write') {
        begun = target;
        const files = { path: source, properties: withEveryProperty(plan) };
        report = await changing(
          services,
          target,
          'written',
          runOnFiles(services, files, 'encrypt', { source, target }, watcher)
        );
      }
    }
  });
  await (report && showReport(services, report));
}

async function decrypt(services: IServices, source: string): Promise<void> {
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
      );
      notices.forEach(notice =>
        Notification.warning(notice, { autoClose: false })
      );
      Notification.success(trans.__('Decrypted to %1', target), {
        autoClose: 5000
      });
    }
  });
}

async function verify(services: IServices, path: string): Promise<void> {
  let report: IReport | undefined;
  await perform(services, trans.__('Verifying %1', path), async watcher => {
    report = await runOnFiles(services, { path }, 'verify', {}, watcher);
    services.news.learn(path, newsOf(report));
  });
  await (report && showReport(services, report));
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
