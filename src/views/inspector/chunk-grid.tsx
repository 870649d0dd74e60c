import * as React from 'react';

import { range } from '../../core/collections.js';
import type { IDamageSite } from '../../core/file/chunk.js';
import { rangeOf } from '../../core/operations/explore/layout.js';
import type { ISurvey } from '../../core/operations/explore/survey.js';
import { formatSize } from '../../core/report/text.js';
import { trans } from '../i18n.js';
import { Table } from '../ui/controls.js';
import { Paged } from '../ui/paged.js';
import type { IChunkChoice } from './chunk-details.js';
import { KeyColors } from './colors.js';
import { stateLabel } from './column-words.js';

export interface IChunkGridProps {
  survey: ISurvey;
  damage: readonly IDamageSite[];
  chosen?: IChunkChoice;
  onChoose: (chunk: IChunkChoice) => void;
}

/** Columns by row groups, with a button for each chunk. */
export function ChunkGrid({
  survey: { report, layout },
  damage,
  chosen,
  onChoose
}: IChunkGridProps): React.ReactElement {
  const colors = new KeyColors(report);

  function cell(rowGroup: number, column: number): React.ReactNode {
    const described = report.columns[column];
    const isDamaged = damage.some(
      site => site.rowGroup === rowGroup && site.column === column
    );
    const size = rangeOf(layout, rowGroup, column, 'pages')?.length;
    const label = trans.__(
      '%1, row group %2: %3',
      described.path.join('.'),
      rowGroup,
      isDamaged ? trans.__('damaged') : stateLabel(described)
    );
    return (
      <td key={rowGroup}>
        <button
          type="button"
          {...colors.ofColumn(described)}
          data-damaged={isDamaged || undefined}
          aria-label={label}
          title={label}
          aria-pressed={
            chosen?.rowGroup === rowGroup && chosen.column === column
          }
          onClick={() => onChoose({ rowGroup, column })}
        >
          <span>
            {isDamaged
              ? trans.__('damaged')
              : size === undefined
                ? '?'
                : formatSize(size)}
          </span>
        </button>
      </td>
    );
  }

  return (
    <Paged
      items={range(layout.columnCount)}
      pageSize={30}
      nameOf={column => report.columns[column].path.join('.')}
    >
      {columns => (
        <Paged items={range(layout.rowCounts.length)} pageSize={12}>
          {rowGroups => (
            <div className="jp-ParquetSeal-grid">
              <Table
                label={trans.__('Row groups and columns')}
                head={[trans.__('Row group'), ...rowGroups.map(String)]}
              >
                {columns.map(column => (
                  <tr key={column}>
                    <th scope="row">
                      <bdi>{report.columns[column].path.join('.')}</bdi>
                    </th>
                    {rowGroups.map(rowGroup => cell(rowGroup, column))}
                  </tr>
                ))}
              </Table>
            </div>
          )}
        </Paged>
      )}
    </Paged>
  );
}
