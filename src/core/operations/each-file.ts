import { withContext } from '../errors.js';
import { attempt } from '../findings.js';
import { findParts } from '../io/files.js';
import { joinPath } from '../io/storage.js';
import { checkCancelled, stepOf, type IJob } from '../job.js';
import { quote } from '../names.js';
import { summarize, unreadableReport } from '../report/folder.js';
import type { IReport } from '../report/model.js';

/** Do some work for each file in turn. An error names its file. */
export async function forEachFile<T>(
  job: IJob,
  paths: readonly string[],
  work: (job: IJob, path: string, index: number) => Promise<T>
): Promise<T[]> {
  const results: T[] = [];
  for (const [index, path] of paths.entries()) {
    checkCancelled(job);
    try {
      results.push(await work(stepOf(job, index, paths.length), path, index));
    } catch (error) {
      throw paths.length > 1 ? withContext(quote(path), error) : error;
    }
  }
  return results;
}

/** Report on a file, or on a folder, in which a broken file is a finding and not the end. */
export async function reportOnPath(
  job: IJob,
  path: string,
  examine: (job: IJob, path: string) => Promise<IReport>
): Promise<IReport> {
  const parts = await findParts(job.storage, path);
  if (!parts) {
    return examine(job, path);
  }
  const reports = await forEachFile(
    job,
    parts.map(part => joinPath(path, part)),
    async (step, file) => {
      const outcome = await attempt(() => examine(step, file));
      return outcome.finding
        ? unreadableReport(file, outcome.finding)
        : outcome.value;
    }
  );
  return summarize(path, reports);
}
