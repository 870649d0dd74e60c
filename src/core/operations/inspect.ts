import { ParquetFile } from '../file/parquet-file.js';
import type { IJob } from '../job.js';
import { describeFile } from '../report/describe.js';
import type { IReport } from '../report/model.js';
import { reportOnPath } from './each-file.js';

/** Describe a file or a folder from its footers alone. */
export function inspect(job: IJob, path: string): Promise<IReport> {
  return reportOnPath(job, path, (step, file) =>
    ParquetFile.with(step, file, describeFile)
  );
}
