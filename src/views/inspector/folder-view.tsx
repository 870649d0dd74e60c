import * as React from 'react';

import type { IFolderSurvey } from '../../core/operations/explore/folder.js';
import type { IReport } from '../../core/report/model.js';
import { formatSize } from '../../core/report/text.js';
import type { IFileTarget } from '../backend.js';
import { trans } from '../i18n.js';
import { useJob, useLatest } from '../jobs.js';
import { Action, Hint, Outcome } from '../ui/controls.js';
import { lacksKeys } from './column-words.js';
import { FolderGrid } from './folder-grid.js';
import { Findings, Verdict } from './verdict.js';
import { isCheckedAtOnce, Verification } from './verification.js';

interface IProps {
  target: IFileTarget;
  actions: (report: IReport) => React.ReactNode;
  onOpen: (name: string) => void;
}

function Surveyed({
  target,
  survey,
  actions,
  onOpen
}: IProps & { survey: IFolderSurvey }): React.ReactElement {
  const isSmall =
    survey.rows.some(row => row.level === 'footer') &&
    isCheckedAtOnce(survey.report.size);
  const [round, setRound] = React.useState(isSmall ? 1 : 0);
  const verification = useJob(
    { ...target, revision: round },
    'folder',
    round > 0 ? { checksPages: true } : undefined
  );
  const isVerifying = round > 0 && !verification.value;
  const current = verification.value ?? survey;
  const report = useLatest(
    target.backend.news,
    target.path,
    current.report,
    target.backend.scope
  );
  return (
    <>
      <div className="jp-ParquetSeal-summary">
        <Verdict report={report}>
          {actions(report)}
          <Action
            kind={
              lacksKeys(report) || verification.value ? undefined : 'primary'
            }
            label={trans.__('Verify all')}
            disabled={isVerifying}
            onClick={() => setRound(round + 1)}
          />
        </Verdict>
        <Hint>
          {trans.__(
            '%1 files, %2',
            current.rows.length.toLocaleString(),
            formatSize(report.size)
          )}
        </Hint>
        {isVerifying && (
          <Verification job={verification} onCancel={() => setRound(0)} />
        )}
        <Findings report={report} />
      </div>
      <div className="jp-ParquetSeal-tabPanel">
        <FolderGrid survey={{ ...current, report }} onOpen={onOpen} />
      </div>
    </>
  );
}

/** A folder's files by its columns, so that the one that differs stands out. */
export function FolderView(props: IProps): React.ReactElement {
  const job = useJob(props.target, 'folder', { checksPages: false });
  return job.value ? (
    <Surveyed {...props} survey={job.value} />
  ) : (
    <div className="jp-ParquetSeal-summary">
      <Outcome
        job={{ progress: 0, ...job }}
        label={trans.__('Reading the footers…')}
      >
        {() => null}
      </Outcome>
    </div>
  );
}
