import type { ISignal } from '@lumino/signaling';
import * as React from 'react';

import { toSealError, type SealError } from '../core/errors.js';
import type { IProblem, IReport } from '../core/report/model.js';
import { withProblems } from '../core/report/verdict.js';
import type {
  IFileTarget,
  IWatcher,
  OptionsOf,
  ResultOf,
  ViewOperation
} from './backend.js';
import { newsOf, type FileNews, type INews } from './news.js';

const problemsIn = (parts: { problem?: IProblem }[]): INews => ({
  problems: parts.flatMap(part => part.problem ?? [])
});

/** What each result says of the file's health. */
const NEWS: { [Name in ViewOperation]: (result: ResultOf<Name>) => INews } = {
  inspect: newsOf,
  verify: newsOf,
  folder: ({ report }) => newsOf(report),
  survey: survey => (survey === 'folder' ? {} : newsOf(survey.report)),
  preview: problemsIn,
  pages: problemsIn,
  legacy: ({ keyHolder }) => problemsIn(keyHolder.columns),
  tamper: ({ problems }) => ({ problems }),
  rawFooter: () => ({})
};

/** Whatever damage a job meets becomes known to every view of the file. */
export async function runJob<Name extends ViewOperation>(
  { backend, path, prefix }: IFileTarget,
  operation: Name,
  options: OptionsOf<Name>,
  watcher: IWatcher
): Promise<ResultOf<Name>> {
  const keys = backend.scope;
  const result = (await backend.run(
    { operation, path, options, prefix },
    watcher
  )) as ResultOf<Name>;
  const news = NEWS[operation](result);
  // A footer that fails under a typed prefix may only mean a typing mistake.
  const problems = news.problems?.filter(
    problem => prefix === undefined || problem.site
  );
  backend.news.learn(path, { ...news, problems, keys });
  return result;
}

/** Render again on each emission, and count them. */
export function useSignal<Sender, Args>(
  signal: ISignal<Sender, Args> | undefined
): number {
  const [count, increment] = React.useReducer((value: number) => value + 1, 0);
  React.useEffect(() => {
    const slot = (): void => increment();
    signal?.connect(slot);
    return () => void signal?.disconnect(slot);
  }, [signal]);
  return count;
}

/**
 * The report, with whatever damage has been found in its file since.
 * @param keys - The scope of the backend that made it.
 */
export function useLatest(
  news: FileNews,
  path: string,
  report: IReport,
  keys?: string
): IReport {
  useSignal(news.changed);
  const tag = ({ file, message }: IProblem): string =>
    `${file?.split('/').at(-1)} ${message}`;
  const own = new Set(report.problems.map(tag));
  const later = news
    .problemsOf(path, report, keys)
    .filter(problem => !own.has(tag(problem)));
  return later.length === 0 ? report : withProblems(report, later);
}

export interface IJobState<T> {
  value?: T;
  error?: SealError;
  progress?: number;
  isWaiting?: boolean;
}

/**
 * Run an operation on a file, and again whenever the file, the keys or the arguments change.
 * An earlier result is never shown meanwhile: it may have needed a key that is gone.
 * @param options - Without them, nothing runs.
 */
export function useJob<Name extends ViewOperation>(
  target: IFileTarget,
  operation: Name,
  options: OptionsOf<Name> | undefined
): IJobState<ResultOf<Name>> {
  type State = IJobState<ResultOf<Name>>;
  const { backend, ...file } = target;
  useSignal(backend.changed);
  useSignal(backend.news.changed);
  const identity = JSON.stringify([
    operation,
    file,
    options,
    backend.scope,
    backend.news.revisionOf(file.path)
  ]);
  const [state, setState] = React.useState<
    State & { identity?: string; backend?: unknown }
  >({});

  React.useEffect(() => {
    const controller = new AbortController();
    const update = (next: State): void => {
      if (!controller.signal.aborted) {
        setState({ ...next, identity, backend });
      }
    };
    update({});
    if (options) {
      runJob(target, operation, options, {
        signal: controller.signal,
        onProgress: progress => update({ progress }),
        onWaiting: isWaiting => update({ isWaiting })
      }).then(
        value => update({ value }),
        (error: unknown) => update({ error: toSealError(error) })
      );
    }
    return () => controller.abort();
    // eslint-disable-next-line react-hooks/exhaustive-deps -- `identity` stands for the objects, which are new on each render.
  }, [backend, identity]);
  return state.identity === identity && state.backend === backend ? state : {};
}
