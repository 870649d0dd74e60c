import * as React from 'react';

import type { ISurvey } from '../../core/operations/explore/survey.js';
import type { IColumnReport, IProblem } from '../../core/report/model.js';
import type { IFileTarget } from '../backend.js';
import { trans } from '../i18n.js';
import { Action } from '../ui/controls.js';
import { useJob, useLatest } from '../jobs.js';
import type { IChunkChoice } from './chunk-details.js';
import { lacksKeys } from './column-words.js';
import { ColumnsTable } from './columns-table.js';
import { DataView } from './data-view.js';
import { KeyChainView } from './key-chain-view.js';
import { LayoutView } from './layout-view.js';
import { LegacyView } from './legacy-view.js';
import { RawFooterView } from './raw-footer-view.js';
import { Tabs } from './tabs.js';
import { TamperView } from './tamper-view.js';
import { Facts, Findings, Verdict } from './verdict.js';
import { isCheckedAtOnce, Verification } from './verification.js';

export type TabName =
  'columns' | 'layout' | 'keys' | 'data' | 'legacy' | 'tamper' | 'footer';

function tabLabels(): Record<TabName, string> {
  return {
    columns: trans.__('Columns'),
    layout: trans.__('Layout'),
    keys: trans.__('Key chain'),
    data: trans.__('Data'),
    legacy: trans.__('Legacy read'),
    tamper: trans.__('Tampering'),
    footer: trans.__('Raw footer')
  };
}

interface IProps {
  target: IFileTarget;
  survey: ISurvey;
  tab: TabName;
  onTab: (tab: TabName) => void;
  columnActions?: (column: IColumnReport) => React.ReactNode;
}

/** Its state lasts only as long as one survey: a verification says nothing under other keys. */
export function FileView({
  target,
  survey,
  tab,
  onTab,
  columnActions,
  children
}: React.PropsWithChildren<IProps>): React.ReactElement {
  const { report } = survey;
  const [round, setRound] = React.useState(
    report.footer.integrity === 'verified' && isCheckedAtOnce(report.size)
      ? 1
      : 0
  );
  const [chosen, setChosen] = React.useState<IChunkChoice>();
  const verification = useJob(
    { ...target, revision: round },
    'verify',
    round > 0 ? {} : undefined
  );
  const isVerifying = round > 0 && !verification.value;
  const latest = useLatest(
    target.backend.news,
    target.path,
    verification.value ?? report,
    target.backend.scope
  );
  const showDamage = ({ site }: IProblem): void => {
    setChosen(site);
    onTab('layout');
  };

  return (
    <>
      <div className="jp-ParquetSeal-summary">
        <Verdict report={latest}>
          {children}
          {report.footer.mode !== 'none' && (
            <Action
              kind={
                lacksKeys(report) || verification.value ? undefined : 'primary'
              }
              label={trans.__('Verify all')}
              disabled={isVerifying}
              onClick={() => setRound(round + 1)}
            />
          )}
        </Verdict>
        <Facts report={report} />
        {isVerifying && (
          <Verification job={verification} onCancel={() => setRound(0)} />
        )}
        <Findings report={latest} onShow={showDamage} />
      </div>
      <Tabs
        label={trans.__('Views of the file')}
        labels={tabLabels()}
        current={tab}
        onChange={onTab}
      >
        {tab === 'columns' && (
          <ColumnsTable
            report={latest}
            statistics={survey.statistics}
            actions={columnActions}
          />
        )}
        {tab === 'layout' && (
          <LayoutView
            target={target}
            survey={survey}
            problems={latest.problems}
            chosen={chosen}
            onChoose={setChosen}
          />
        )}
        {tab === 'keys' && <KeyChainView report={report} />}
        {tab === 'data' && <DataView target={target} report={report} />}
        {tab === 'legacy' && <LegacyView target={target} report={report} />}
        {tab === 'tamper' && <TamperView target={target} survey={survey} />}
        {tab === 'footer' && <RawFooterView target={target} />}
      </Tabs>
    </>
  );
}
