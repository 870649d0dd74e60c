import { Signal, type ISignal } from '@lumino/signaling';

import type { IProblem, IReport } from '../core/report/model.js';

/** The codes of problems that lie in a file, rather than in the keys at hand. */
const DAMAGE = ['tampered', 'malformed', 'truncated'];

/** What some job found out about a file or a folder. */
export interface INews {
  /** Absent where the job did not get as far as the file's id. */
  fileId?: string | null;
  problems?: IProblem[];
  /** The level of a verification. */
  level?: string;
  change?: 'written' | 'rotated';
}

interface IKnown {
  fileId?: string | null;
  problems: IProblem[];
  hasPassed: boolean;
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

/** The latest that is known of each file, so that no view shows anything older. */
export class FileNews {
  private readonly _known = new Map<string, IKnown>();
  private readonly _changes = new Map<string, number>();
  private readonly _changed = new Signal<this, void>(this);

  get changed(): ISignal<this, void> {
    return this._changed;
  }

  learn(path: string, { fileId, problems = [], level, change }: INews): void {
    const damage = problems.filter(({ code }) => DAMAGE.includes(code));
    const hasPassed = level === 'verified';
    if (change) {
      this._changes.set(path, (this._changes.get(path) ?? 0) + 1);
    }
    if (hasPassed || change === 'written') {
      [...this._known.keys()]
        .filter(other => isWithin(other, path))
        .forEach(other => this._known.delete(other));
    }
    if (hasPassed) {
      this._known.set(path, { fileId, problems: [], hasPassed });
    }
    for (const { file, ...problem } of damage) {
      this._add(file ?? path, file === undefined ? fileId : undefined, problem);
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
  problemsOf(path: string, fileId: string | null): IProblem[] {
    return [...this._known].flatMap(([file, known]) => {
      if (file === path) {
        return (known.fileId ?? fileId) === fileId ? known.problems : [];
      }
      return isWithin(file, path)
        ? known.problems.map(problem => ({ ...problem, file }))
        : [];
    });
  }

  hasPassed(path: string, fileId: string | null): boolean {
    const known = this._known.get(path);
    return known?.hasPassed === true && known.fileId === fileId;
  }

  private _add(
    path: string,
    fileId: string | null | undefined,
    problem: IProblem
  ): void {
    const known = this._known.get(path);
    const isSameFile = !fileId || !known?.fileId || known.fileId === fileId;
    const others = isSameFile ? (known?.problems ?? []) : [];
    this._known.set(path, {
      fileId: fileId ?? known?.fileId,
      problems: [
        ...others.filter(({ message }) => message !== problem.message),
        problem
      ],
      hasPassed: false
    });
  }
}
