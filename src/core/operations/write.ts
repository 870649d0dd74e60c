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
import { underPolicy } from '../policy/binding.js';
import type { IReport } from '../report/model.js';
import { assemble } from './assemble.js';
import {
  lostWhileLocked,
  protectionAt,
  splitBySecrets,
  UNPROTECTED,
  type IProtection
} from './protection.js';
import { vet } from './vetting.js';

export interface IWriteOptions {
  notes?: INote[];
  copies?: ICopy[];
  takesLastMetadata?: boolean;
  /** The caller asked for page indexes. */
  keepsIndexes?: boolean;
  /** Columns whose values the caller puts into folder names. */
  partitionColumns?: string[];
  /** Those of them that repeat another column. */
  partitionCopies?: ICopy[];
  /** For a part of a table: what that protects, or did until the caller removed its files. */
  table?: IProtection & { path: string };
  /** For a newly named part of a folder: that folder's name, whether it takes an older one's place, and the part's own name once it is there. */
  folder?: { path: string; replaces: boolean; part?: string };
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
  caller: IJob,
  path: string,
  pieces: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  options: IWriteOptions = {}
): Promise<IReport> {
  const { folder, table, partitionColumns = [] } = options;
  const name = folder?.path ?? path;
  const job = await underPolicy(caller, [
    folder?.part ?? path,
    table?.path ?? name
  ]);
  const { settings } = job;
  const footerKeyId = footerKeyForWriting(settings, name);
  checkPartitioning(settings, partitionColumns, options.copies);
  const hazards = hazardsOfWriting(job, name, footerKeyId);
  // The table may have been read from the file that it replaces.
  const replacesOnlyCopy =
    usesOwnClient(job) &&
    (folder?.replaces ?? (await job.storage.kind(path)) === 'file');

  async function* opened(): AsyncGenerator<ParquetFile, undefined> {
    // Only the caller knows how many pieces are to come.
    const quietJob = { ...job, onProgress: undefined };
    for await (const piece of pieces) {
      yield await ParquetFile.open(quietJob, path, memorySource(piece));
    }
  }

  const files = opened();
  try {
    let { value: file } = await files.next();
    let { copies } = options;
    const replaced = folder ? UNPROTECTED : await protectionAt(job, [path]);
    const locked = [...replaced.locked, ...(table?.locked ?? [])];
    const keyIds = footerKeyId === undefined ? [] : namedKeyIds(settings);
    hazards.add(file && lostWhileLocked(locked, file, keyIds, name));
    if (file && footerKeyId !== undefined) {
      hazards.add(table && splitBySecrets(table, table.path));
      const target = {
        ...options,
        name: table?.path ?? name,
        path: folder ? undefined : path,
        encrypted: [...replaced.columns, ...(table?.columns ?? [])]
      };
      ({ copies } = await vet(
        file,
        { ...target, settings, footerKeyId },
        hazards
      ));
    }
    const report = await assemble(
      job,
      path,
      async use => {
        for (; file; { value: file } = await files.next()) {
          await use(file);
        }
      },
      {
        notes: options.notes,
        takesLastMetadata: options.takesLastMetadata,
        keepsIndexes: options.keepsIndexes,
        footerKeyId,
        copies,
        replacesOnlyCopy,
        hasNewName: folder !== undefined
      }
    );
    return { ...report, notices: [...hazards.notices, ...report.notices] };
  } finally {
    await files.return(undefined);
  }
}
