import { Signal, type ISignal } from '@lumino/signaling';

import type { IProblem, IReport } from '../core/report/model.js';

/** The codes of problems that may lie in a file, rather than in the keys at hand. */
const DAMAGE = ['tampered', 'malformed', 'truncated'];

/** What some job found out about a file or a folder. */
export interface INews {
  /** Absent where the job did not ask for the file's id; null where the file has none. */
  fileId?: string | null;
  problems?: IProblem[];
  /** The level of a verification. */
  level?: string;
  change?: 'written' | 'rotated';
  /** Stands for the keys that a view's job had. */
  keys?: string;
}

interface IFinding extends Pick<INews, 'fileId' | 'keys'> {
  path: string;
  problem: IProblem;
}

function isWithin(path: string, folder: string): boolean {
  return `${path}/`.startsWith(`${folder}/`);
}

export function newsOf({ fileId, problems, ok, verdict }: IReport): INews {
  return {
    fileId,
    problems,
    level: ok === undefined ? undefined : verdict?.level
  };
}

/** Whether what was found with other keys would also be found with this report's. */
function holdsFor(report: IReport, { site }: IProblem): boolean {
  const { footer, columns, aadPrefix } = report;
  // A wrapped key is checked as it is unwrapped. These are not, so a wrong one looks like damage.
  const takesKeysOnTrust =
    footer.keyChain?.wrapping === 'direct' || (!site && aadPrefix !== null);
  const isOutOfSight =
    footer.integrity === 'unchecked' ||
    columns.some(
      ({ path, state }) =>
        state === 'locked' && path.join('.') === site?.path.join('.')
    );
  return !takesKeysOnTrust && !isOutOfSight;
}

/** What has been found in each file, so that no view of the same bytes, with the same keys, looks safer. */
export class FileNews {
  private _findings: IFinding[] = [];
  private readonly _lastSeen = new Map<string, string | null>();
  /** By path, the id of the file that passed a full check. */
  private readonly _passed = new Map<string, INews['fileId']>();
  private readonly _changes = new Map<string, number>();
  private readonly _changed = new Signal<this, void>(this);

  get changed(): ISignal<this, void> {
    return this._changed;
  }

  learn(path: string, news: INews): void {
    const { problems = [], level, change, keys } = news;
    const damage = problems.filter(({ code }) => DAMAGE.includes(code));
    const hasPassed = level === 'verified';
    if (change) {
      this._changes.set(path, (this._changes.get(path) ?? 0) + 1);
    }
    if (change === 'written') {
      this._lastSeen.delete(path);
      this._passed.delete(path);
    } else if (news.fileId !== undefined) {
      this._lastSeen.set(path, news.fileId);
    }
    const fileId = this._lastSeen.get(path);
    if (hasPassed || change === 'written') {
      this._findings = this._findings.filter(old => !isWithin(old.path, path));
    }
    if (hasPassed) {
      this._passed.set(path, fileId);
    }
    for (const { file, ...problem } of damage) {
      this._add(
        file === undefined
          ? { path, fileId, keys, problem }
          : { path: file, keys, problem }
      );
    }
    if (change || hasPassed || damage.length > 0) {
      this._changed.emit();
    }
  }

  /** Differs once the file, or anything in the folder, was written. */
  revisionOf(path: string): number {
    return [...this._changes].reduce(
      (sum, [other, count]) =>
        isWithin(other, path) || isWithin(path, other) ? sum + count : sum,
      0
    );
  }

  /** The damage that no full check has disproved since. For a folder, that of its files. */
  problemsOf(path: string, report: IReport, keys?: string): IProblem[] {
    return this._findings
      .filter(
        found =>
          (keys !== undefined && found.keys === keys) ||
          holdsFor(report, found.problem)
      )
      .flatMap(({ path: file, fileId = report.fileId, problem }) => {
        if (file === path) {
          return fileId === report.fileId ? [problem] : [];
        }
        return isWithin(file, path) ? [{ ...problem, file }] : [];
      });
  }

  hasPassed(path: string, fileId: string | null): boolean {
    return this._passed.has(path) && this._passed.get(path) === fileId;
  }

  private _add(finding: IFinding): void {
    const { path, problem } = finding;
    this._passed.delete(path);
    this._findings = [
      ...this._findings.filter(
        old => old.path !== path || old.problem.message !== problem.message
      ),
      finding
    ];
  }
}
