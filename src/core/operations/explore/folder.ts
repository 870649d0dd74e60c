import { remember } from '../../collections.js';
import type { IJob } from '../../job.js';
import { joinPath } from '../../io/storage.js';
import type { IColumnReport, IReport, IVerdict } from '../../report/model.js';
import { verdictOf } from '../../report/verdict.js';
import { inspect } from '../inspect.js';
import { verify } from '../verify.js';

export type Protection = Pick<IColumnReport, 'state' | 'masterKeyId'>;

export interface IFolderRow {
  /** Relative to the folder. */
  name: string;
  level: IVerdict['level'];
  /** For the footer and then each of the folder's columns: an index into `protections`, or -1. */
  cells: number[];
}

/** A folder as a table of files by columns. Packed, as there may be thousands of each. */
export interface IFolderSurvey {
  /** Without its files. */
  report: IReport;
  protections: Protection[];
  rows: IFolderRow[];
}

export async function surveyFolder(
  job: IJob,
  path: string,
  checksPages: boolean
): Promise<IFolderSurvey> {
  const { files = [], ...report } = await (checksPages ? verify : inspect)(
    job,
    path
  );
  const protections: Protection[] = [];
  const known = new Map<string, number>();
  const indexOf = ({ state, masterKeyId }: Protection): number =>
    remember(
      known,
      `${state} ${masterKeyId}`,
      () => protections.push({ state, masterKeyId }) - 1
    );
  const ids = report.columns.map(column => JSON.stringify(column.path));
  const rows = files.map(file => {
    const { mode, integrity, masterKeyId } = file.footer;
    const state =
      mode === 'none'
        ? 'plain'
        : integrity === 'verified'
          ? 'unlocked'
          : 'locked';
    const footer = indexOf({ state, masterKeyId });
    const own = new Map(
      file.columns.map(column => [JSON.stringify(column.path), indexOf(column)])
    );
    return {
      name: file.path.slice(joinPath(path, '').length),
      level: integrity === 'none' ? integrity : verdictOf(file).level,
      cells: [footer, ...ids.map(id => own.get(id) ?? -1)]
    };
  });
  return { report, protections, rows };
}
