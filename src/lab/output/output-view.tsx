import * as React from 'react';

import type { IReport } from '../../core/report/model.js';
import { withProblems } from '../../core/report/verdict.js';
import { trans } from '../../views/i18n.js';
import { ColumnsTable } from '../../views/inspector/columns-table.js';
import { Comparison } from '../../views/inspector/legacy-view.js';
import { Findings, Verdict } from '../../views/inspector/verdict.js';
import { useJob, useLatest, useSignal } from '../../views/jobs.js';
import { Action, Loading, Message } from '../../views/ui/controls.js';
import type { NotebookLink } from '../bridge/notebook-link.js';
import { CommandIDs } from '../ids.js';
import { tabBackend } from '../inspector/backends.js';
import { useServices } from '../ui/hooks.js';
import type { IStoredOutput } from './model.js';

interface IProps {
  stored: IStoredOutput;
  notebook: NotebookLink;
}

function hadFailed({ headline }: IStoredOutput): boolean {
  return /when this ran, .*FAILED/.test(String(headline));
}

/** @param name - The file's name in this tab. */
function OpenInspector({
  stored,
  notebook,
  name,
  report
}: IProps & { name: string; report: IReport }): React.ReactElement {
  const { commands, keySources, session } = useServices();
  const isOnServer = notebook.live.get(String(stored.id))?.onServer !== null;

  function open(): Promise<unknown> {
    const { keyChain, masterKeyId } = report.footer;
    // A key that is used directly cannot be lent to the kernel.
    const needsTab =
      keyChain?.wrapping === 'direct' &&
      session.holder.keyIds.includes(masterKeyId ?? '');
    const usesKernel = !isOnServer || (notebook.isInUse && !needsTab);
    keySources.choose(
      name,
      usesKernel ? { notebook, output: stored.id } : undefined
    );
    return isOnServer
      ? commands.execute(CommandIDs.inspect, { path: name })
      : commands.execute(CommandIDs.openInspector, { path: name, isOnServer });
  }

  return <Action label={trans.__('Open inspector')} onClick={open} />;
}

function Frame({
  origin,
  children,
  ...props
}: React.PropsWithChildren<
  IProps & { name: string; report: IReport; origin: string }
>): React.ReactElement {
  const report = useLatest(useServices().news, props.name, props.report);
  return (
    <>
      <Verdict report={report} compact>
        <OpenInspector {...props} />
      </Verdict>
      {children ?? <ColumnsTable report={report} compact />}
      <Findings report={report} />
      <p className="jp-ParquetSeal-hint">
        {report.path.split('/').at(-1)} · {origin}
      </p>
    </>
  );
}

function Outdated({
  stored,
  reason
}: {
  stored: IStoredOutput;
  reason: string;
}): React.ReactElement {
  return (
    <Message kind={hadFailed(stored) ? 'error' : 'warning'}>
      {reason}
      <p>{String(stored.headline)}</p>
    </Message>
  );
}

/** What a notebook stored proves nothing now, so the file is checked again. */
function Rechecked({
  stored,
  notebook,
  path
}: IProps & { path: string }): React.ReactElement {
  const services = useServices();
  const backend = React.useMemo(() => tabBackend(services), [services]);
  const { value: report, error } = useJob({ backend, path }, 'inspect', {});
  if (error) {
    return (
      <Outdated
        stored={stored}
        reason={trans.__('Not checked again: %1', error.message)}
      />
    );
  }
  if (!report) {
    return <Loading label={trans.__('Checking the file again…')} />;
  }
  const isSameFile = report.fileId === stored.fileId;
  const failure = {
    name: 'IntegrityError',
    code: 'tampered',
    message: trans.__(
      'A check FAILED when this cell ran, and no full check has passed since.'
    )
  } as const;
  const stillFails =
    isSameFile &&
    hadFailed(stored) &&
    !services.news.hasPassed(path, report.fileId);
  return (
    <>
      {!isSameFile && (
        <Message kind="warning">
          {trans.__(
            'The file was replaced after this cell ran. This is about the file that is there now.'
          )}
        </Message>
      )}
      <Frame
        stored={stored}
        notebook={notebook}
        name={path}
        report={stillFails ? withProblems(report, [failure]) : report}
        origin={trans.__('checked again just now, with the keys of this tab')}
      />
    </>
  );
}

export function OutputView({ stored, notebook }: IProps): React.ReactElement {
  const { news } = useServices();
  useSignal(news.changed);
  const live = notebook.live.get(String(stored.id));
  const path = notebook.onServer(stored.path);
  if (!live) {
    return path === undefined ? (
      <Outdated
        stored={stored}
        reason={trans.__(
          'Not checked again: the file is out of this tab’s reach. Run the cell.'
        )}
      />
    ) : (
      <Rechecked stored={stored} notebook={notebook} path={path} />
    );
  }
  const { report, legacy, keyHolder } = live;
  const name = notebook.nameOf(live);
  if (news.revisionOf(name) !== live.revision) {
    return (
      <Outdated
        stored={stored}
        reason={trans.__(
          'The file was changed after this output. Run the cell again to see it as it is now.'
        )}
      />
    );
  }
  return (
    <Frame
      stored={stored}
      notebook={notebook}
      name={name}
      report={report}
      origin={trans.__('%1 engine', report.engine)}
    >
      {legacy && keyHolder && (
        <Comparison report={report} legacy={legacy} keyHolder={keyHolder} />
      )}
    </Frame>
  );
}
