import * as React from 'react';

import type { IColumnValues } from '../../core/codec/hyparquet.js';
import { displayValue } from '../../core/codec/values.js';
import { unique } from '../../core/collections.js';
import type {
  ILegacyComparison,
  IReaderOutcome
} from '../../core/operations/explore/legacy.js';
import type { IReport } from '../../core/report/model.js';
import type { IFileTarget } from '../backend.js';
import { trans } from '../i18n.js';
import { Hint, Outcome, Table } from '../ui/controls.js';
import { useJob } from '../jobs.js';
import { Paged } from '../ui/paged.js';

const PAGE_SIZE = 12;

/** Why a reader may be kept from a column: its own encryption, that of some of its fields, or only the footer's. */
type Barrier = 'protected' | 'partly' | 'closed';

function barrierOf(
  { footer, columns }: IReport,
  name: string | undefined
): Barrier | undefined {
  const leaves = columns.filter(({ path }) => path[0] === name);
  const encrypted = leaves.filter(({ state }) => state !== 'plain').length;
  if (footer.integrity === 'failed') {
    return undefined;
  }
  if (encrypted > 0) {
    return encrypted === leaves.length ? 'protected' : 'partly';
  }
  return footer.mode === 'encrypted' ? 'closed' : undefined;
}

function Result({
  outcome,
  name,
  barrier
}: {
  outcome: IReaderOutcome;
  name?: string;
  barrier?: Barrier;
}): React.ReactElement {
  const { values, error, problem }: Partial<IColumnValues> =
    outcome.columns.find(other => other.name === name) ?? {
      error: outcome.error
    };
  const kind = values ? 'reads' : problem ? 'fails' : (barrier ?? 'fails');
  const labels = {
    reads: trans.__('Reads:'),
    protected: trans.__('Protected: no value comes out.'),
    partly: trans.__('Only some of its fields are encrypted.'),
    closed:
      name === undefined
        ? trans.__('Cannot open the encrypted footer.')
        : trans.__('Not encrypted, but this reader cannot open the footer.'),
    fails: trans.__('Fails:')
  };
  return (
    <td className="jp-ParquetSeal-result" data-outcome={kind}>
      <strong>{labels[kind]}</strong>{' '}
      {kind === barrier ? (
        <small>
          {trans.__('In the reader’s own words:')} <bdi>{error}</bdi>
        </small>
      ) : (
        <bdi>
          {values
            ? values.slice(0, 3).map(displayValue).join(', ') +
              (values.length > 3 ? ', …' : '')
            : error}
        </bdi>
      )}
    </td>
  );
}

/** Side by side: what a reader without encryption got, and what a key holder got. */
export function Comparison({
  report,
  legacy,
  keyHolder
}: ILegacyComparison): React.ReactElement {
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
              <Result
                outcome={legacy}
                name={name}
                barrier={barrierOf(report, name)}
              />
              <Result
                outcome={keyHolder}
                name={name}
                barrier={barrierOf(report, name)}
              />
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
          'The file’s raw bytes go to hyparquet, a real Parquet reader that knows nothing of encryption.'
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
