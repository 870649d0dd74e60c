import {
  ExactReader,
  type IColumnStatistics
} from '../../codec/exact-reader.js';
import type { DamageError } from '../../file/chunk.js';
import { CHUNK_PARTS, partRange } from '../../file/chunk-parts.js';
import { ChunkReader } from '../../file/chunk-reader.js';
import { pageName, valuesHeaderOf } from '../../file/page.js';
import type { ParquetFile } from '../../file/parquet-file.js';
import { attempt } from '../../findings.js';
import { MAGIC_LENGTH, TRAILER_LENGTH } from '../../format/tail.js';
import type { IRange } from '../../io/scanner.js';
import { describeFile, problemOf } from '../../report/describe.js';
import type { IProblem, IReport } from '../../report/model.js';
import { Selection } from '../read.js';
import { rangeIndex, type IFooterPart, type ILayout } from './layout.js';

/** What the inspector shows at first, all from the footer. Unlike a report, it holds values. */
export interface ISurvey {
  report: IReport;
  layout: ILayout;
  /** By leaf; absent where the keys do not allow them. */
  statistics: (IColumnStatistics | undefined)[];
}

export interface IPageSummary extends Partial<IRange> {
  name: string;
  headerLength?: number;
  values?: number;
  problem?: IProblem;
}

function footerParts({ tail, footer, source }: ParquetFile): IFooterPart[] {
  const [first, second] =
    footer.mode === 'encrypted'
      ? (['crypto metadata', 'encrypted footer'] as const)
      : (['plaintext footer', 'signature'] as const);
  const parts: IFooterPart[] = [
    { name: 'magic', offset: 0, length: MAGIC_LENGTH },
    { name: first, offset: tail.offset, length: footer.clearLength },
    {
      name: second,
      offset: tail.offset + footer.clearLength,
      length: tail.bytes.length - footer.clearLength
    },
    {
      name: 'footer length',
      offset: source.size - TRAILER_LENGTH,
      length: TRAILER_LENGTH - MAGIC_LENGTH
    },
    { name: 'magic', offset: source.size - MAGIC_LENGTH, length: MAGIC_LENGTH }
  ];
  return parts.filter(part => part.length > 0);
}

async function layoutOf(file: ParquetFile): Promise<ILayout> {
  const rowGroups = file.footer.metadata?.row_groups ?? [];
  const columnCount = file.leaves.length;
  const ranges = new Float64Array(
    2 * CHUNK_PARTS.length * rowGroups.length * columnCount
  );
  for (const [rowGroup, { columns }] of rowGroups.entries()) {
    for (const [column, entry] of columns.entries()) {
      const meta =
        (await attempt(() => file.chunk(rowGroup, column))).value?.meta ??
        entry.meta_data;
      for (const part of CHUNK_PARTS) {
        const range = partRange({ entry, meta }, part);
        ranges.set(
          range ? [range.offset, range.length] : [],
          rangeIndex(columnCount, rowGroup, column, part)
        );
      }
    }
  }
  return {
    columnCount,
    rowCounts: rowGroups.map(group => group.num_rows),
    ranges,
    footerParts: footerParts(file)
  };
}

async function statisticsOf(file: ParquetFile): Promise<ISurvey['statistics']> {
  const statistics: ISurvey['statistics'] = [];
  const { value: selection } = await attempt(() =>
    Selection.open(file, { skipLocked: true })
  );
  try {
    const summaries = selection
      ? (await ExactReader.open(await selection.outline(true))).statistics()
      : [];
    selection?.columns.forEach(
      (column, index) => (statistics[column] = summaries[index])
    );
  } catch {
    // Statistics of a type that cannot be shown must not cost the user the rest.
  }
  return statistics;
}

export async function survey(file: ParquetFile): Promise<ISurvey> {
  return {
    report: await describeFile(file),
    layout: await layoutOf(file),
    statistics: await statisticsOf(file)
  };
}

/** The pages of one chunk, checked as they are listed. */
export async function listPages(
  file: ParquetFile,
  rowGroup: number,
  column: number
): Promise<IPageSummary[]> {
  const chunk = await file.chunk(rowGroup, column);
  const pages: IPageSummary[] = [];
  const onDamage = (damage: DamageError): void =>
    void pages.push({
      name: damage.site.part,
      offset: damage.site.offset,
      length: damage.site.length,
      problem: problemOf(damage)
    });
  const { finding } = await attempt(() =>
    new ChunkReader(file, [chunk]).pages(
      chunk,
      ({ type, ordinal, offset, length, storedHeader, header }) => {
        pages.push({
          name: pageName(type, ordinal),
          offset,
          length,
          headerLength: storedHeader.length,
          values: valuesHeaderOf(header).num_values
        });
      },
      onDamage
    )
  );
  return finding
    ? [...pages, { name: 'chunk', problem: problemOf(finding) }]
    : pages;
}
