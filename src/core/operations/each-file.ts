import { mapAtOnce } from '../concurrency.js';
import { IntegrityError, isSealError, withContext } from '../errors.js';
import { attempt } from '../findings.js';
import { withAftermath } from '../io/files.js';
import { Folder, UNFINISHED_MARKER } from '../io/folder.js';
import { formatOf, tableNotice } from '../io/table-formats.js';
import { checkCancelled, type IJob } from '../job.js';
import { quote, quoteAll } from '../names.js';
import { summarize, unreadableReport } from '../report/folder.js';
import { gap } from '../report/gaps.js';
import type { IReport } from '../report/model.js';
import { concluded } from '../report/verdict.js';

type Work<T> = (job: IJob, path: string, index: number) => Promise<T>;

/** Do some work for each file, several at once. An error names its file. */
export function forEachFile<T>(
  job: IJob,
  paths: readonly string[],
  work: Work<T>
): Promise<T[]> {
  let total = 0;
  return mapAtOnce(paths, async (path, index) => {
    let own = 0;
    const onProgress = (fraction: number): void => {
      total += fraction - own;
      own = fraction;
      job.onProgress?.(Math.min(1, total / paths.length));
    };
    checkCancelled(job);
    try {
      const result = await work({ ...job, onProgress }, path, index);
      onProgress(1);
      return result;
    } catch (error) {
      const isCancelled = isSealError(error) && error.code === 'cancelled';
      throw paths.length > 1 && !isCancelled
        ? withContext(quote(path), error)
        : error;
    }
  });
}

/**
 * Like `forEachFile`, for work that writes: an error says what was already done.
 * @param outcome - Such as "rotated".
 */
export async function changeEachFile<T>(
  job: IJob,
  paths: readonly string[],
  outcome: string,
  work: Work<T>
): Promise<T[]> {
  const done: string[] = [];
  try {
    return await forEachFile(job, paths, async (step, path, index) => {
      const result = await work(step, path, index);
      done.push(path);
      return result;
    });
  } catch (error) {
    throw done.length === 0
      ? error
      : withAftermath(
          error,
          `The job is unfinished: ${done.length} of ${paths.length} files were already ${outcome} (${quoteAll(done.sort())}). Run it again.`
        );
  }
}

function unfinished({ path }: Folder): IntegrityError {
  return new IntegrityError(
    'not_authenticated',
    `The job that wrote ${quote(path)} did not finish, so rows may be missing or doubled. Run that job again where it ran or, to accept the folder as it is, delete its ${UNFINISHED_MARKER}.`
  );
}

export function strayNotices({ strayFolder }: Folder): string[] {
  return strayFolder === undefined
    ? []
    : [
        `The folder ${quote(strayFolder)} holds PLAINTEXT from a tool that took seal:// for a path, as polars does. Delete it, and write with seal.write.`
      ];
}

/** What someone who reads a folder's rows should know. */
export function noticesForReading(folder: Folder): string[] {
  const format = formatOf(folder);
  return [
    ...(format ? [tableNotice(folder.path, format, 'read')] : []),
    ...(folder.isUnfinished ? [unfinished(folder).message] : []),
    ...strayNotices(folder)
  ];
}

/** Report on a file, or on a folder, in which a broken file is a finding and not the end. */
export async function reportOnPath(
  job: IJob,
  path: string,
  examine: (job: IJob, path: string) => Promise<IReport>
): Promise<IReport> {
  const folder = await Folder.ofData(job.storage, path);
  if (!folder) {
    return examine(job, path);
  }
  const reports = await forEachFile(job, folder.paths, async (step, file) => {
    const outcome = await attempt(() => examine(step, file));
    return outcome.finding
      ? unreadableReport(file, outcome.finding)
      : outcome.value;
  });
  const report = summarize(path, reports);
  report.uncovered.push(...gap('hidden', folder.hidden));
  report.notices.push(...strayNotices(folder));
  if (folder.isUnfinished) {
    report.problems.push(unfinished(folder).toJSON());
  }
  return concluded(report);
}
