import { ParquetFile } from '../file/parquet-file.js';
import type { INote } from '../file/records.js';
import type { ICopy } from '../file/copies.js';
import { Hazards } from '../hazards.js';
import { memorySource } from '../io/memory.js';
import type { IJob } from '../job.js';
import {
  footerKeyForWriting,
  namedKeyIds,
  UNENCRYPTED_NOTICE
} from '../keys/assignment.js';
import { checkPartitioning, exposingPath } from '../keys/partitions.js';
import { keyClash, usesOwnClient } from '../keys/routing.js';
import type { IReport } from '../report/model.js';
import { assemble } from './assemble.js';

export interface IWriteOptions {
  notes?: INote[];
  copies?: ICopy[];
  takesLastMetadata?: boolean;
  /** The caller asked for page indexes. */
  keepsIndexes?: boolean;
  /** Columns whose values the caller puts into folder names. */
  partitionColumns?: string[];
  /** For a newly named part of a folder: that folder's name, and whether it takes an older one's place. */
  folder?: { path: string; replaces: boolean };
}

/** The hazards of any write to `path` under the job's settings. */
export function hazardsOfWriting(
  job: IJob,
  path: string,
  footerKeyId: string | undefined,
  ifPlain = UNENCRYPTED_NOTICE
): Hazards {
  const hazards = new Hazards(job);
  if (footerKeyId === undefined) {
    hazards.add(ifPlain);
  } else {
    hazards.add(
      exposingPath(job.settings, path),
      ...namedKeyIds(job.settings).map(id => keyClash(job, id))
    );
  }
  return hazards;
}

/** Write plain Parquet files of one schema, as an encoder yields them, into one sealed file. */
export async function write(
  job: IJob,
  path: string,
  pieces: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  {
    notes,
    copies,
    takesLastMetadata,
    keepsIndexes,
    partitionColumns = [],
    folder
  }: IWriteOptions = {}
): Promise<IReport> {
  const footerKeyId = footerKeyForWriting(job.settings, folder?.path ?? path);
  checkPartitioning(job.settings, partitionColumns, copies);
  const { notices } = hazardsOfWriting(job, folder?.path ?? path, footerKeyId);
  // The table may have been read from the file that it replaces.
  const replacesOnlyCopy =
    usesOwnClient(job) &&
    (folder?.replaces ?? (await job.storage.kind(path)) === 'file');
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
    {
      footerKeyId,
      notes,
      copies,
      takesLastMetadata,
      keepsIndexes,
      replacesOnlyCopy,
      hasNewName: folder !== undefined
    }
  );
  return { ...report, notices: [...notices, ...report.notices] };
}
