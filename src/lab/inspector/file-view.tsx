import * as React from 'react';

import type { ISurvey } from '../../core/operations/explore/survey.js';
import type { IProblem, IReport } from '../../core/report/model.js';
import type { IFileTarget } from '../files/run.js';
import { trans } from '../i18n.js';
import { Action, Loading, Message } from '../ui/controls.js';
import { useJob } from '../ui/hooks.js';
import type { IChunkChoice } from './chunk-details.js';
import { ColumnsTable } from './columns-table.js';
import { DataView } from './data-view.js';
import { KeyChainView } from './key-chain-view.js';
import { LayoutView } from './layout-view.js';
import { LegacyView } from './legacy-view.js';
import { RawFooterView } from './raw-footer-view.js';
import { Remedies } from './remedies.js';
import { Tabs } from './tabs.js';
import { TamperView } from './tamper-view.js';
import { Facts, Findings, Verdict } from './verdict.js';

type TabName =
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

/** Verifies while it is shown; removing it cancels. */
function Verification({
  target,
  onDone,
  onCancel
}: {
  target: IFileTarget;
  onDone: (report: IReport) => void;
  onCancel: () => void;
}): React.ReactElement {
  const { value, error, progress } = useJob(target, 'verify', {});
  React.useEffect(() => value && onDone(value), [value, onDone]);
  return (
    <div className="jp-ParquetSeal-row">
      {error ? (
        <Message kind="error">{error.message}</Message>
      ) : (
        <Loading
          label={trans.__('Verifying every module…')}
          progress={progress ?? 0}
        />
      )}
      <Action label={trans.__('Cancel')} onClick={onCancel} />
    </div>
  );
}

interface ISurveyProps {
  target: IFileTarget;
  survey: ISurvey;
  tab: TabName;
  onTab: (tab: TabName) => void;
}

/** Its state lasts only as long as one survey: a verification says nothing under other keys. */
function Surveyed({
  target,
  survey,
  tab,
  onTab,
  children
}: React.PropsWithChildren<ISurveyProps>): React.ReactElement {
  const [verification, setVerification] = React.useState<IReport | 'running'>();
  const [chosen, setChosen] = React.useState<IChunkChoice>();
  const { report } = survey;
  const latest = typeof verification === 'object' ? verification : report;
  const damage = latest.problems.flatMap(problem => problem.site ?? []);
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
              kind="primary"
              label={trans.__('Verify all')}
              disabled={verification === 'running'}
              onClick={() => setVerification('running')}
            />
          )}
        </Verdict>
        <Facts report={report} />
        {verification === 'running' && (
          <Verification
            target={target}
            onDone={setVerification}
            onCancel={() => setVerification(undefined)}
          />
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
          <ColumnsTable report={report} statistics={survey.statistics} />
        )}
        {tab === 'layout' && (
          <LayoutView
            target={target}
            survey={survey}
            damage={damage}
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

export function FileView({ path, dropped }: IFileTarget): React.ReactElement {
  const [tab, setTab] = React.useState<TabName>('columns');
  const [prefix, setPrefix] = React.useState('');
  const [reloads, reload] = React.useReducer((count: number) => count + 1, 0);
  const target = React.useMemo(
    // The plan's prefix is for files yet to be written; and here a plain file is to be shown, not refused.
    () => ({
      path,
      dropped,
      revision: reloads,
      properties: {
        'seal.aad.prefix': prefix || null,
        'seal.require.encryption': false
      }
    }),
    [path, dropped, reloads, prefix]
  );
  const { value: survey, error } = useJob(target, 'survey', {});
  if (!survey) {
    return (
      <div className="jp-ParquetSeal-summary">
        {error ? (
          <>
            <Message kind="error">{error.message}</Message>
            <Action label={trans.__('Try again')} onClick={reload} />
          </>
        ) : (
          <Loading label={trans.__('Reading the footer…')} />
        )}
      </div>
    );
  }
  return (
    <Surveyed target={target} survey={survey} tab={tab} onTab={setTab}>
      <Remedies survey={survey} prefix={prefix} onPrefix={setPrefix} />
      <Action label={trans.__('Reload')} onClick={reload} />
    </Surveyed>
  );
}
