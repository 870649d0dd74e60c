import * as React from 'react';

import { CHUNK_PARTS, type ChunkPart } from '../../core/file/chunk-parts.js';
import { contains, rangeOf } from '../../core/operations/explore/layout.js';
import type {
  IPageSummary,
  ISurvey
} from '../../core/operations/explore/survey.js';
import type { IProblem } from '../../core/report/model.js';
import type { IFileTarget } from '../backend.js';
import { trans } from '../i18n.js';
import { Outcome, Table } from '../ui/controls.js';
import { useJob } from '../jobs.js';
import { Paged } from '../ui/paged.js';
import { ByteBar, describeRange } from './byte-bar.js';
import { KeyColors } from './colors.js';

export interface IChunkChoice {
  rowGroup: number;
  column: number;
}

interface IProps {
  target: IFileTarget;
  survey: ISurvey;
  chunk: IChunkChoice;
  problems: readonly IProblem[];
}

export function partLabel(part: ChunkPart): string {
  return {
    pages: trans.__('pages'),
    columnIndex: trans.__('column index'),
    offsetIndex: trans.__('offset index'),
    bloomFilter: trans.__('Bloom filter')
  }[part];
}

function PartRow({
  name,
  offset,
  length,
  headerLength,
  values,
  problem
}: IPageSummary): React.ReactElement {
  return (
    <tr>
      <th scope="row">{name}</th>
      <td>
        {offset !== undefined &&
          length !== undefined &&
          describeRange({ offset, length })}
      </td>
      <td>{headerLength !== undefined && `${headerLength} B`}</td>
      <td title={problem?.message}>
        {problem === undefined ? (
          values
        ) : (
          <strong className="jp-ParquetSeal-damaged">
            {trans.__('damaged')}
          </strong>
        )}
      </td>
    </tr>
  );
}

export function ChunkDetails({
  target,
  survey: { report, layout },
  chunk: { rowGroup, column },
  problems
}: IProps): React.ReactElement {
  const job = useJob(target, 'pages', { rowGroup, column });
  const described = report.columns[column];
  const paint = new KeyColors(report).ofColumn(described);
  const extent = rangeOf(layout, rowGroup, column, 'pages');
  const indexes = CHUNK_PARTS.slice(1).flatMap(part => {
    const range = rangeOf(layout, rowGroup, column, part);
    const problem = problems.find(({ site }) =>
      contains(range, site?.offset ?? -1)
    );
    return range ? [{ ...range, name: partLabel(part), problem }] : [];
  });
  return (
    <>
      <h3>
        <bdi>
          {trans.__('%1, row group %2', described.path.join('.'), rowGroup)}
        </bdi>
      </h3>
      <Outcome job={job} label={trans.__('Reading the pages…')}>
        {pages => (
          <>
            {extent && (
              <ByteBar
                label={trans.__('Byte map of the chunk')}
                extent={extent}
                segments={pages.map(
                  ({
                    name,
                    offset = extent.offset,
                    length = extent.length,
                    problem
                  }) => ({
                    label: name,
                    offset,
                    length,
                    paint,
                    isDamaged: problem !== undefined
                  })
                )}
              />
            )}
            <Paged items={[...pages, ...indexes]} pageSize={12}>
              {shown => (
                <Table
                  label={trans.__('Pages and indexes')}
                  head={[
                    trans.__('Part'),
                    trans.__('Bytes'),
                    trans.__('Header'),
                    trans.__('Values')
                  ]}
                >
                  {shown.map(part => (
                    <PartRow key={part.name} {...part} />
                  ))}
                </Table>
              )}
            </Paged>
          </>
        )}
      </Outcome>
    </>
  );
}
