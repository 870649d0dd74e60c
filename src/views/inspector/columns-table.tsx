import * as React from 'react';

import type { IColumnStatistics } from '../../core/codec/exact-reader.js';
import { displayValue, type Portable } from '../../core/codec/values.js';
import type { IColumnReport, IReport } from '../../core/report/model.js';
import { formatSize } from '../../core/report/text.js';
import { trans } from '../i18n.js';
import { Action, Hint, Table } from '../ui/controls.js';
import { Paged } from '../ui/paged.js';
import { KeyColors } from './colors.js';
import { ColumnFilter, filtersFor } from './column-filter.js';
import {
  accessLabel,
  checkLabel,
  isDamaged,
  protectionLabel
} from './column-words.js';

interface IProps {
  report: IReport;
  statistics?: readonly (IColumnStatistics | undefined)[];
  compact?: boolean;
  actions?: (column: IColumnReport) => React.ReactNode;
}

function Name({
  name,
  depth,
  children
}: React.PropsWithChildren<{
  name: string;
  depth: number;
}>): React.ReactElement {
  return (
    <th
      scope="row"
      title={name}
      style={{ paddingInlineStart: `${8 + 16 * depth}px` }}
    >
      {children}
      <bdi>{name}</bdi>
    </th>
  );
}

function Value({ value }: { value: Portable | undefined }): React.ReactElement {
  const text = value === undefined || value === null ? '' : displayValue(value);
  return (
    <td title={text}>
      <bdi>{text}</bdi>
    </td>
  );
}

/** The leaves as a tree: each is preceded by those of its groups that the one before did not have. */
export function ColumnsTable({
  report,
  statistics = [],
  compact,
  actions
}: IProps): React.ReactElement {
  const [collapsed, setCollapsed] = React.useState<readonly string[]>([]);
  const [filter, setFilter] = React.useState('all');
  // The least and greatest values of an encrypted column are data, so they wait to be asked for.
  const [revealed, setRevealed] = React.useState<readonly string[]>([]);
  if (report.columns.length === 0) {
    return (
      <Hint>
        {report.footer.mode === 'encrypted'
          ? trans.__(
              'The columns are listed in the encrypted footer, so not even their names can be seen.'
            )
          : trans.__('There are no columns to show.')}
      </Hint>
    );
  }
  const colors = new KeyColors(report);
  const head = [
    trans.__('Column'),
    trans.__('Protection'),
    trans.__('Master key'),
    trans.__('Your access'),
    trans.__('Type'),
    trans.__('Check')
  ];
  const details = [
    trans.__('Codec'),
    trans.__('Size'),
    trans.__('Min'),
    trans.__('Max'),
    trans.__('Nulls')
  ];
  const groupId = (path: string[], depth: number): string =>
    JSON.stringify(path.slice(0, depth + 1));
  const isHidden = (path: string[], depth: number): boolean =>
    path
      .slice(0, depth)
      .some((_, above) => collapsed.includes(groupId(path, above)));

  function groupRows(path: string[], previous: string[] = []): React.ReactNode {
    return path.slice(0, -1).map((name, depth) => {
      const id = groupId(path, depth);
      const isOpen = !collapsed.includes(id);
      return id === groupId(previous, depth) || isHidden(path, depth) ? null : (
        <tr key={id}>
          <Name name={name} depth={depth}>
            <button
              type="button"
              className="jp-ParquetSeal-twisty"
              aria-expanded={isOpen}
              aria-label={name}
              onClick={() =>
                setCollapsed(
                  isOpen
                    ? [...collapsed, id]
                    : collapsed.filter(other => other !== id)
                )
              }
            />
          </Name>
          <td colSpan={head.length - 1 + (compact ? 0 : details.length)} />
        </tr>
      );
    });
  }

  function leafRow(
    column: IColumnReport,
    summary: IColumnStatistics | undefined
  ): React.ReactNode {
    const depth = column.path.length - 1;
    const name = column.path.join('.');
    return isHidden(column.path, depth) ? null : (
      <tr>
        <Name name={column.path[depth]} depth={depth} />
        <td>
          <span className="jp-ParquetSeal-state" data-state={column.state}>
            {protectionLabel(column)}
          </span>
        </td>
        <td>
          {column.masterKeyId !== null && (
            <>
              <span
                className="jp-ParquetSeal-swatch"
                {...colors.ofColumn(column)}
              />
              <bdi>{column.masterKeyId}</bdi>
            </>
          )}
        </td>
        <td title={column.reason ?? undefined}>
          <span className="jp-ParquetSeal-access" data-state={column.state}>
            {accessLabel(column)}
          </span>
          {actions?.(column)}
        </td>
        <td>{column.type}</td>
        <td
          className={
            isDamaged(column, report) ? 'jp-ParquetSeal-damaged' : undefined
          }
        >
          {checkLabel(column, report)}
        </td>
        {!compact && (
          <>
            <td>{column.codec}</td>
            <td>{column.size !== null && formatSize(column.size)}</td>
            {column.state === 'unlocked' &&
            summary &&
            !revealed.includes(name) ? (
              <td colSpan={2}>
                <Action
                  kind="quiet"
                  label={trans.__('Show values')}
                  description={trans.__(
                    'Show values: the least and greatest of %1',
                    name
                  )}
                  onClick={() => setRevealed([...revealed, name])}
                />
              </td>
            ) : (
              <>
                <Value value={summary?.min} />
                <Value value={summary?.max} />
              </>
            )}
            <Value value={summary?.nulls} />
          </>
        )}
      </tr>
    );
  }

  const filters = filtersFor(report.columns);
  const { id, matches } = filters.find(({ id }) => id === filter) ?? filters[0];
  return (
    <>
      {!compact && (
        <ColumnFilter
          columns={report.columns}
          current={id}
          onChange={setFilter}
        />
      )}
      <Paged
        items={[...report.columns.entries()].filter(([, column]) =>
          matches(column)
        )}
        pageSize={compact ? 12 : 100}
        nameOf={([, column]) => column.path.join('.')}
      >
        {shown => (
          <Table
            label={trans.__('Columns')}
            head={compact ? head : [...head, ...details]}
          >
            {shown.map(([leaf, column], index) => (
              <React.Fragment key={leaf}>
                {groupRows(column.path, shown[index - 1]?.[1].path)}
                {leafRow(column, statistics[leaf])}
              </React.Fragment>
            ))}
          </Table>
        )}
      </Paged>
    </>
  );
}
