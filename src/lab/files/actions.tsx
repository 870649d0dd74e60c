/** The file browser's commands. */
import { Notification } from '@jupyterlab/apputils';
import * as React from 'react';

import { ConfigError, toSealError } from '../../core/errors.js';
import { quote } from '../../core/names.js';
import type { IReport } from '../../core/report/model.js';
import { trans } from '../../views/i18n.js';
import { ColumnsTable } from '../../views/inspector/columns-table.js';
import { Findings, Verdict } from '../../views/inspector/verdict.js';
import { newsOf } from '../../views/news.js';
import { draftFrom, layerOf, withEveryProperty } from '../panel/plan.js';
import { columnNamesOf, PlanEditor } from '../panel/plan-editor.js';
import { Hint, Message } from '../../views/ui/controls.js';
import { Field } from '../../views/ui/field.js';
import { ask, perform, show } from '../ui/form.js';
import type { IServices } from '../ui/lazy-view.js';
import { runOnFiles } from './run.js';
import { statIfPresent } from './contents-api.js';

/** Whether or not the job ends well, what is shown of its target is out of date. */
function changing<T>(
  { news }: IServices,
  path: string,
  change: 'written' | 'rotated',
  job: Promise<T>
): Promise<T> {
  return job.finally(() => news.learn(path, { change }));
}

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
  if (target.trim() === '' || (await statIfPresent(contents, target))) {
    throw new ConfigError(
      `${quote(target)} exists already. Choose a new name.`
    );
  }
}

function TargetField({
  value,
  onChange
}: {
  value: string;
  onChange: (target: string) => void;
}): React.ReactElement {
  return (
    <Field label={trans.__('Save as')} value={value} onChange={onChange} />
  );
}

async function encrypt(services: IServices, source: string): Promise<void> {
  const columns = columnNamesOf(
    await runOnFiles(services, { path: source }, 'inspect', {})
  );
  let report: IReport | undefined;
  await ask(services, {
    title: trans.__('Encrypt %1', source),
    accept: trans.__('Encrypt'),
    initial: {
      target: `${source}.encrypted`,
      draft: draftFrom(services.session.layers)
    },
    render: ({ target, draft }, set) => (
      <>
        <TargetField value={target} onChange={target => set({ target })} />
        <Hint>
          {trans.__(
            'The original stays as it is. Delete it once you have checked the encrypted copy.'
          )}
        </Hint>
        <PlanEditor
          columns={columns}
          draft={draft}
          onChange={draft => set({ draft })}
        />
      </>
    ),
    async submit({ target, draft }, watcher) {
      const properties = withEveryProperty(layerOf(draft, columns));
      await refuseExisting(services, target);
      report = await changing(
        services,
        target,
        'written',
        runOnFiles(
          services,
          { path: source, properties },
          'encrypt',
          { source, target },
          watcher
        )
      );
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
        <TargetField value={target} onChange={target => set({ target })} />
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

async function rotate(services: IServices, path: string): Promise<void> {
  let result: React.ReactElement | undefined;
  await ask(services, {
    title: trans.__('Rotate the master keys of %1', path),
    accept: trans.__('Rotate'),
    initial: { internal: 'refuse', run: 'real' },
    render: ({ internal, run }, set) => (
      <>
        <Hint>
          {trans.__(
            'Wraps the data keys under the newest version of each master key, from the key panel or the key service. Every file is checked before any is changed.'
          )}
        </Hint>
        <Field
          label={trans.__('Files with internal key material')}
          value={internal}
          onChange={internal => set({ internal })}
          choices={[
            ['refuse', trans.__('Refuse them')],
            ['rewrite', trans.__('Rewrite their footers')]
          ]}
        />
        <Field
          label={trans.__('Run')}
          value={run}
          onChange={run => set({ run })}
          choices={[
            ['real', trans.__('Rotate now')],
            ['dry', trans.__('Dry run: change nothing')]
          ]}
        />
        <Message kind="warning">
          {trans.__(
            'The server hides Hadoop’s .crc files, so they would go stale. For a folder that Spark wrote to this disk, use the magic or the command.'
          )}
        </Message>
      </>
    ),
    async submit({ internal, run }, watcher) {
      const options = {
        rewriteFooters: internal === 'rewrite',
        dryRun: run === 'dry'
      };
      const job = runOnFiles(services, { path }, 'rotate', options, watcher);
      const rotation = await (options.dryRun
        ? job
        : changing(services, path, 'rotated', job));
      result = <pre>{[rotation.text, ...rotation.notices].join('\n')}</pre>;
    }
  });
  await (result && show(services, path, result));
}

const ACTIONS = { encrypt, decrypt, verify, rotate };

export async function runAction(
  services: IServices,
  name: keyof typeof ACTIONS,
  path: string
): Promise<void> {
  try {
    await ACTIONS[name](services, path);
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
