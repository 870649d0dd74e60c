import * as React from 'react';

import type { IReport } from '../../core/report/model.js';
import { trans } from '../i18n.js';
import { CommandIDs } from '../ids.js';
import { ColumnsTable } from '../inspector/columns-table.js';
import { Comparison } from '../inspector/legacy-view.js';
import { Findings, Verdict } from '../inspector/verdict.js';
import { Action, Loading, Message } from '../ui/controls.js';
import { useJob, useServices } from '../ui/hooks.js';
import type { IStoredOutput, LiveOutput } from './model.js';

interface IProps {
  stored: IStoredOutput;
  live?: LiveOutput;
  /** On the server, where the tab can reach the file. */
  path?: string;
}

function Frame({
  report,
  path,
  origin,
  children
}: React.PropsWithChildren<{
  report: IReport;
  path?: string;
  origin: string;
}>): React.ReactElement {
  const { commands } = useServices();
  return (
    <>
      <Verdict report={report} compact>
        {path !== undefined && report.fileId !== null && (
          <Action
            label={trans.__('Open inspector')}
            onClick={() => commands.execute(CommandIDs.inspect, { path })}
          />
        )}
      </Verdict>
      {children ?? <ColumnsTable report={report} compact />}
      <Findings report={report} />
      <p className="jp-ParquetSeal-hint">
        {report.path.split('/').at(-1)} · {origin}
      </p>
    </>
  );
}

/** What a notebook stored proves nothing now, so the file is checked again. */
function Rechecked({
  stored,
  path
}: IProps & { path: string }): React.ReactElement {
  const { value: report, error } = useJob({ path }, 'inspect', {});
  if (error) {
    return <Unchecked stored={stored} reason={error.message} />;
  }
  if (!report) {
    return <Loading label={trans.__('Checking the file again…')} />;
  }
  const isSameFile = report.fileId === stored.fileId;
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
        report={report}
        path={path}
        origin={trans.__('checked again just now, with the keys of this tab')}
      />
    </>
  );
}

function Unchecked({
  stored,
  reason
}: {
  stored: IStoredOutput;
  reason: string;
}): React.ReactElement {
  return (
    <Message kind="warning">
      {trans.__('Not checked again: %1', reason)}
      <p className="jp-ParquetSeal-hint">{String(stored.headline)}</p>
    </Message>
  );
}

export function OutputView({ stored, live, path }: IProps): React.ReactElement {
  if (!live) {
    return path === undefined ? (
      <Unchecked
        stored={stored}
        reason={trans.__('the file is out of this tab’s reach. Run the cell.')}
      />
    ) : (
      <Rechecked stored={stored} path={path} />
    );
  }
  const { report, legacy, keyHolder } = live;
  return (
    <Frame
      report={report}
      path={path}
      origin={trans.__('%1 engine', report.engine)}
    >
      {legacy && keyHolder && (
        <Comparison legacy={legacy} keyHolder={keyHolder} />
      )}
    </Frame>
  );
}
