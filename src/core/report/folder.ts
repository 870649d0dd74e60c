import { remember, sum, unique } from '../collections.js';
import type { SealError } from '../errors.js';
import type { Integrity } from '../file/footer.js';
import type { IColumnReport, IReport } from './model.js';
import { concluded } from './verdict.js';

const WORST_FIRST: Integrity[] = ['failed', 'none', 'unchecked', 'verified'];
/** A column that is plain in one file must not be shown as encrypted. */
const STATES: IColumnReport['state'][] = ['plain', 'locked', 'unlocked'];

/** Stands in for a file of a folder that is not Parquet at all. */
export function unreadableReport(path: string, finding: SealError): IReport {
  return concluded({
    path,
    size: 0,
    fileId: null,
    algorithm: null,
    footer: {
      mode: 'none',
      integrity: 'failed',
      masterKeyId: null,
      keyChain: null,
      reason: finding.message
    },
    aadPrefix: null,
    kms: null,
    createdBy: null,
    rows: null,
    rowGroups: null,
    columns: [],
    uncovered: [],
    problems: [finding.toJSON()],
    notices: []
  });
}

function total(numbers: (number | null)[]): number | null {
  return numbers.every(value => value !== null) ? sum(numbers) : null;
}

function mergeColumns(files: readonly IReport[]): IColumnReport[] {
  const byPath = new Map<string, IColumnReport[]>();
  for (const column of files.flatMap(file => file.columns)) {
    remember(byPath, JSON.stringify(column.path), () => []).push(column);
  }
  return [...byPath.values()].map(columns => ({
    ...columns.reduce((a, b) =>
      STATES.indexOf(b.state) < STATES.indexOf(a.state) ? b : a
    ),
    size: total(columns.map(column => column.size))
  }));
}

/** A folder is only as good as its worst file. */
export function summarize(path: string, files: IReport[]): IReport {
  const rank = (report: IReport): number =>
    WORST_FIRST.indexOf(report.footer.integrity);
  const worst = files.reduce((a, b) => (rank(b) < rank(a) ? b : a));
  const rules = unique(files.flatMap(file => file.rules ?? []));
  const checked = files.flatMap(file => file.checked ?? []);
  return concluded({
    ...worst,
    path,
    fileId: null,
    size: sum(files.map(file => file.size)),
    rows: total(files.map(file => file.rows)),
    rowGroups: total(files.map(file => file.rowGroups)),
    columns: mergeColumns(files),
    uncovered: unique(files.flatMap(file => file.uncovered)),
    notices: unique(files.flatMap(file => file.notices)),
    problems: files.flatMap(file =>
      file.problems.map(problem => ({ ...problem, file: file.path }))
    ),
    ...(rules.length > 0 && { rules }),
    ...(checked.length > 0 && {
      checked: {
        modules: sum(checked.map(count => count.modules)),
        digests: sum(checked.map(count => count.digests))
      }
    }),
    files
  });
}
