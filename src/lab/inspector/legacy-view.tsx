import * as React from 'react';

import type { IColumnValues } from '../../core/codec/hyparquet.js';
import { displayValue } from '../../core/codec/values.js';
import { unique } from '../../core/collections.js';
import type {
  ILegacyComparison,
  IReaderOutcome
} from '../../core/operations/explore/legacy.js';
import type { IReport } from '../../core/report/model.js';
import type { IFileTarget } from '../files/run.js';
import { trans } from '../i18n.js';
import { Hint, Outcome, Table } from '../ui/controls.js';
import { useJob } from '../ui/hooks.js';
import { Paged } from '../ui/paged.js';

const PAGE_SIZE = 12;

function Result({
  outcome,
  name
}: {
  outcome: IReaderOutcome;
  name?: string;
}): React.ReactElement {
  const column: Partial<IColumnValues> = outcome.columns.find(
    other => other.name === name
  ) ?? { error: outcome.error };
  const text = column.values
    ? column.values.slice(0, 3).map(displayValue).join(', ') +
      (column.values.length > 3 ? ', …' : '')
    : column.error;
  return (
    <td
      className="jp-ParquetSeal-result"
      data-failed={!column.values || undefined}
    >
      <strong>{column.values ? trans.__('Reads:') : trans.__('Fails:')}</strong>{' '}
      <bdi>{text}</bdi>
    </td>
  );
}

/** Side by side: what a reader without encryption got, and what a key holder got. */
export function Comparison({
  legacy,
  keyHolder
}: Omit<ILegacyComparison, 'report'>): React.ReactElement {
  const names = unique(
    [...legacy.columns, ...keyHolder.columns].map(column => column.name)
  );
  return (
    <Paged items={names.length > 0 ? names : [undefined]} pageSize={PAGE_SIZE}>
      {shown => (
        <Table
          label={trans.__('Legacy read')}
          head={[
            trans.__('Column'),
            trans.__('Legacy reader (hyparquet)'),
            trans.__('With the keys at hand')
          ]}
        >
          {shown.map((name, index) => (
            <tr key={index}>
              <th scope="row">
                <bdi>{name ?? trans.__('any')}</bdi>
              </th>
              <Result outcome={legacy} name={name} />
              <Result outcome={keyHolder} name={name} />
            </tr>
          ))}
        </Table>
      )}
    </Paged>
  );
}

function Page({
  target,
  columns
}: {
  target: IFileTarget;
  columns?: string[];
}): React.ReactElement {
  return (
    <Outcome
      job={useJob(target, 'legacy', { columns })}
      label={trans.__('Reading both ways…')}
    >
      {comparison => <Comparison {...comparison} />}
    </Outcome>
  );
}

export function LegacyView({
  target,
  report
}: {
  target: IFileTarget;
  report: IReport;
}): React.ReactElement {
  const names = unique(report.columns.map(column => column.path[0]));
  return (
    <>
      <Hint>
        {trans.__(
          'The file’s raw bytes go to hyparquet, a real Parquet reader that knows nothing of encryption. Its errors are shown as it words them.'
        )}
      </Hint>
      <Paged items={names} pageSize={PAGE_SIZE} nameOf={name => name}>
        {shown => (
          <Page
            target={target}
            columns={names.length > 0 ? shown : undefined}
          />
        )}
      </Paged>
    </>
  );
}
