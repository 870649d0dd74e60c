import * as React from 'react';

import type {
  IFolderRow,
  IFolderSurvey
} from '../../core/operations/explore/folder.js';
import { trans } from '../i18n.js';
import { Action, Message, Table } from '../ui/controls.js';
import { Paged } from '../ui/paged.js';
import { KeyColors } from './colors.js';
import { stateLabel } from './column-words.js';
import { Legend } from './legend.js';

const FILES_A_PAGE = 50;
const COLUMNS_A_PAGE = 24;

function levelLabel(level: IFolderRow['level']): string {
  return {
    verified: trans.__('passed'),
    partial: trans.__('passed in part'),
    footer: trans.__('footer only'),
    failed: trans.__('FAILED'),
    unchecked: trans.__('needs a key'),
    none: trans.__('NOT encrypted')
  }[level];
}

/** For each cell of a row, what most files have there. */
function usualCells(rows: readonly IFolderRow[]): number[] {
  return rows[0].cells.map((_, place) => {
    const counts = new Map<number, number>();
    rows.forEach(({ cells }) =>
      counts.set(cells[place], (counts.get(cells[place]) ?? 0) + 1)
    );
    return [...counts].reduce((a, b) => (b[1] > a[1] ? b : a))[0];
  });
}

export function FolderGrid({
  survey: { report, rows, protections },
  onOpen
}: {
  survey: IFolderSurvey;
  onOpen: (name: string) => void;
}): React.ReactElement {
  const colors = new KeyColors(report, protections);
  const usual = React.useMemo(() => usualCells(rows), [rows]);
  const damaged = report.problems.filter(({ code }) => code === 'tampered');
  const problemsOf = ({ name }: IFolderRow): typeof damaged =>
    damaged.filter(({ file }) => file?.endsWith(`/${name}`));
  const levelOf = (row: IFolderRow): IFolderRow['level'] =>
    problemsOf(row).length > 0 ? 'failed' : row.level;
  const odd = new Set(
    rows.filter(
      row =>
        levelOf(row) === 'failed' ||
        row.cells.some((cell, place) => cell !== usual[place])
    )
  );
  const titles = [
    trans.__('(footer)'),
    ...report.columns.map(column => column.path.join('.'))
  ];
  const differs = usual.map((cell, place) =>
    [...odd].some(
      row => row.level !== 'none' && ![cell, -1].includes(row.cells[place])
    )
  );
  // With many columns, those in which a file differs must not be pages away.
  const places = [...titles.keys()].sort((a, b) =>
    titles.length > COLUMNS_A_PAGE ? Number(differs[b]) - Number(differs[a]) : 0
  );

  function cell(row: IFolderRow, place: number): React.ReactNode {
    const protection =
      row.cells[place] < 0 ? undefined : protections[row.cells[place]];
    const isDamaged = problemsOf(row).some(({ site }) =>
      site ? site.path.join('.') === titles[place] : place === 0
    );
    const text = isDamaged
      ? trans.__('damaged')
      : (protection?.masterKeyId ?? (protection && trans.__('plain')));
    return (
      <td key={place}>
        {protection ? (
          <div
            {...colors.ofColumn(protection)}
            data-damaged={isDamaged || undefined}
            data-odd={row.cells[place] !== usual[place] || undefined}
            title={stateLabel(protection)}
          >
            <bdi>{text}</bdi>
          </div>
        ) : (
          '–'
        )}
      </td>
    );
  }

  return (
    <>
      {odd.size > 0 && (
        <Message kind="warning">
          {trans.__(
            'Files that differ from the rest, or are damaged: %1. They are listed first.',
            odd.size
          )}
        </Message>
      )}
      <Legend colors={colors} />
      <Paged
        items={places}
        pageSize={COLUMNS_A_PAGE}
        nameOf={place => titles[place]}
        what={trans.__('columns')}
      >
        {shownPlaces => (
          <Paged
            items={[...odd, ...rows.filter(row => !odd.has(row))]}
            pageSize={FILES_A_PAGE}
            nameOf={row => row.name}
            what={trans.__('files')}
          >
            {shown => (
              <div className="jp-ParquetSeal-folder">
                <Table
                  label={trans.__('Files and columns')}
                  head={[
                    trans.__('File'),
                    trans.__('Check'),
                    ...shownPlaces.map(place => titles[place])
                  ]}
                >
                  {shown.map(row => (
                    <tr key={row.name}>
                      <th scope="row" title={row.name}>
                        <Action
                          kind="quiet"
                          label={row.name}
                          onClick={() => onOpen(row.name)}
                        />
                      </th>
                      <td
                        className={
                          ['failed', 'none'].includes(levelOf(row))
                            ? 'jp-ParquetSeal-damaged'
                            : undefined
                        }
                      >
                        {levelLabel(levelOf(row))}
                      </td>
                      {shownPlaces.map(place => cell(row, place))}
                    </tr>
                  ))}
                </Table>
              </div>
            )}
          </Paged>
        )}
      </Paged>
    </>
  );
}
