import { ParquetFile } from '../file/parquet-file.js';
import type { INote } from '../file/private-metadata.js';
import { memorySource } from '../io/memory.js';
import type { IJob } from '../job.js';
import {
  checkPartitioning,
  footerKeyForWriting,
  UNENCRYPTED_NOTICE
} from '../keys/assignment.js';
import type { IReport } from '../report/model.js';
import { assemble } from './assemble.js';

export interface IWriteOptions {
  notes?: INote[];
  /** Columns whose values the caller puts into folder names. */
  partitionColumns?: string[];
}

/** Write plain Parquet files of one schema, as an encoder yields them, into one sealed file. */
export async function write(
  job: IJob,
  path: string,
  pieces: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  { notes, partitionColumns = [] }: IWriteOptions = {}
): Promise<IReport> {
  const footerKeyId = footerKeyForWriting(job.settings, path);
  checkPartitioning(job.settings, partitionColumns);
  // Only the caller knows how many pieces are to come.
  const quietJob = { ...job, onProgress: undefined };
  const report = await assemble(
    job,
    path,
    async use => {
      for await (const piece of pieces) {
        await use(await ParquetFile.open(quietJob, path, memorySource(piece)));
      }
    },
    { footerKeyId, notes }
  );
  return footerKeyId === undefined
    ? { ...report, notices: [UNENCRYPTED_NOTICE] }
    : report;
}
