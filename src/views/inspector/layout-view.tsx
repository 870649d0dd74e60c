import * as React from 'react';

import { CHUNK_PARTS } from '../../core/file/chunk-parts.js';
import {
  rangeOf,
  type IFooterPart
} from '../../core/operations/explore/layout.js';
import type { ISurvey } from '../../core/operations/explore/survey.js';
import type { IProblem } from '../../core/report/model.js';
import type { IFileTarget } from '../backend.js';
import { trans } from '../i18n.js';
import { Hint, Table } from '../ui/controls.js';
import { ByteBar, describeRange, type ISegment } from './byte-bar.js';
import { ChunkDetails, partLabel } from './chunk-details.js';
import { ChunkGrid, type IChunkGridProps } from './chunk-grid.js';
import { KeyColors } from './colors.js';
import { Legend } from './legend.js';

interface IProps extends Omit<IChunkGridProps, 'damage'> {
  target: IFileTarget;
  problems: readonly IProblem[];
}

function footerSegment(
  { name, ...extent }: IFooterPart,
  { report }: ISurvey,
  colors: KeyColors
): ISegment {
  const isKeyed = name === 'encrypted footer' || name === 'signature';
  return {
    ...extent,
    label: name,
    paint: isKeyed ? colors.footer : { 'data-color': 'structure' },
    isDamaged: isKeyed && report.footer.integrity === 'failed'
  };
}

function chunkSegments(
  { report, layout }: ISurvey,
  colors: KeyColors,
  onChoose: IProps['onChoose']
): ISegment[] {
  return report.columns.flatMap((described, column) => {
    const [name, paint] = [
      described.path.join('.'),
      colors.ofColumn(described)
    ];
    return layout.rowCounts.flatMap((_, rowGroup) =>
      CHUNK_PARTS.flatMap(part => {
        const extent = rangeOf(layout, rowGroup, column, part);
        return extent
          ? [
              {
                ...extent,
                paint,
                label: `${name} [${rowGroup}], ${partLabel(part)}`,
                onSelect: () => onChoose({ rowGroup, column })
              }
            ]
          : [];
      })
    );
  });
}

export function LayoutView(props: IProps): React.ReactElement {
  const { target, survey, problems, chosen, onChoose } = props;
  const damage = problems.flatMap(problem => problem.site ?? []);
  const { report, layout } = survey;
  const colors = React.useMemo(() => new KeyColors(report), [report]);
  const chunks = React.useMemo(
    () => chunkSegments(survey, colors, onChoose),
    [survey, colors, onChoose]
  );
  const framing = layout.footerParts.map(part =>
    footerSegment(part, survey, colors)
  );
  const footer = framing.slice(1);
  const damaged = damage.flatMap(({ offset, length, part, ...chunk }) =>
    offset === undefined || length === undefined
      ? []
      : [
          {
            offset,
            length,
            label: part,
            paint: colors.ofKey(null),
            isDamaged: true,
            onSelect: () => onChoose(chunk)
          }
        ]
  );
  return (
    <>
      <h3>{trans.__('The whole file')}</h3>
      <ByteBar
        label={trans.__('Byte map of the file')}
        extent={{ offset: 0, length: report.size }}
        segments={[...chunks, ...framing, ...damaged]}
      />
      <Legend
        colors={colors}
        more={[[trans.__('structure'), { 'data-color': 'structure' }]]}
      />
      <div className="jp-ParquetSeal-columns">
        <section>
          <h3>{trans.__('Column chunks')}</h3>
          {layout.columnCount > 0 ? (
            <ChunkGrid {...props} damage={damage} />
          ) : (
            <Hint>
              {trans.__('Only the footer tells where the chunks are.')}
            </Hint>
          )}
        </section>
        <section>
          {chosen &&
          chosen.column < layout.columnCount &&
          chosen.rowGroup < layout.rowCounts.length ? (
            <ChunkDetails
              target={target}
              survey={survey}
              chunk={chosen}
              problems={problems}
            />
          ) : (
            layout.columnCount > 0 && (
              <>
                <h3>{trans.__('Pages')}</h3>
                <Hint>
                  {trans.__('Choose a chunk to see its pages and indexes.')}
                </Hint>
              </>
            )
          )}
          <h3>{trans.__('The footer')}</h3>
          <ByteBar
            label={trans.__('Byte map of the footer')}
            extent={{
              offset: footer[0].offset,
              length: report.size - footer[0].offset
            }}
            segments={footer}
          />
          <Table
            label={trans.__('Parts of the footer')}
            head={[trans.__('Part'), trans.__('Bytes')]}
          >
            {footer.map(part => (
              <tr key={part.offset}>
                <th scope="row">{part.label}</th>
                <td>{describeRange(part)}</td>
              </tr>
            ))}
          </Table>
        </section>
      </div>
    </>
  );
}
