/** The one step behind writing, encrypting and decrypting: row groups of some files, into another. */
import { equalBytes } from '@noble/ciphers/utils.js';

import { ConfigError, withContext } from '../errors.js';
import { ChunkReader } from '../file/chunk-reader.js';
import { FileWriter } from '../file/file-writer.js';
import { ParquetFile } from '../file/parquet-file.js';
import {
  hideMetadata,
  revealMetadata,
  type INote
} from '../file/private-metadata.js';
import { FileMetaData } from '../format/structs.js';
import { encode } from '../format/thrift.js';
import type { IByteSink, ICreateOptions } from '../io/storage.js';
import { checkCancelled, type IJob } from '../job.js';
import { assignKeys } from '../keys/assignment.js';
import { keysOf, planEncryption, type IEncryptionPlan } from '../keys/plan.js';
import { replaceDataFile } from '../keys/sidecar.js';
import { describeFile } from '../report/describe.js';
import type { IReport } from '../report/model.js';
import { chunksOf } from './access.js';

const V2_NOTICE =
  'The file has V2 data pages, which Spark may not read once encrypted. For Spark, read the table and write it again.';

/** Lends the files whose row groups make up the new one, in order. */
type Sources = (use: (file: ParquetFile) => Promise<void>) => Promise<void>;

interface IAssembly extends ICreateOptions {
  /** Without it, the result is plain. */
  footerKeyId?: string;
  notes?: INote[];
}

function schemaBytes({ schema }: FileMetaData): Uint8Array {
  return encode(FileMetaData, {
    version: 0,
    schema,
    num_rows: 0,
    row_groups: []
  });
}

/** The first source gives the schema, and with it the plan. */
async function begin(
  job: IJob,
  sink: IByteSink,
  first: ParquetFile,
  { footerKeyId, notes = [] }: IAssembly
): Promise<{
  plan?: IEncryptionPlan;
  writer: FileWriter;
  template: FileMetaData;
  leaves: ParquetFile['leaves'];
}> {
  const { leaves } = first;
  const plan =
    footerKeyId === undefined
      ? undefined
      : await planEncryption(
          job,
          assignKeys(
            job.settings,
            leaves.map(leaf => leaf.path),
            footerKeyId
          )
        );
  const revealed = await revealMetadata(first, [...leaves.keys()]);
  const key_value_metadata = plan
    ? await hideMetadata(
        { entries: revealed.entries, notes: [...revealed.notes, ...notes] },
        leaves,
        plan
      )
    : revealed.entries;
  return {
    plan,
    leaves,
    writer: new FileWriter(job, sink, plan),
    template: { ...first.metadata, row_groups: [], key_value_metadata }
  };
}

/** Join the sources into one file at `path`, atomically, then open it again to report on it. */
export async function assemble(
  job: IJob,
  path: string,
  sources: Sources,
  options: IAssembly
): Promise<IReport> {
  let target: Awaited<ReturnType<typeof begin>> | undefined;
  await replaceDataFile(
    job.storage,
    path,
    { private: options.private },
    async sink => {
      await sources(async file => {
        target ??= await begin(job, sink, file, options);
        if (
          !equalBytes(schemaBytes(file.metadata), schemaBytes(target.template))
        ) {
          throw new ConfigError(
            'The batches do not all have the same schema. Cast them to one.'
          );
        }
        const { row_groups } = file.metadata;
        const chunks = await chunksOf(file, row_groups.keys(), [
          ...file.leaves.keys()
        ]);
        const reader = new ChunkReader(file, chunks.flat());
        for (const [index, rowGroup] of row_groups.entries()) {
          await target.writer.addRowGroup(
            reader,
            rowGroup,
            chunks[index],
            'everything'
          );
        }
      });
      if (!target) {
        throw new ConfigError(
          'There is nothing to write, not even a schema. Pass at least an empty table.'
        );
      }
      if (target.plan) {
        target.writer.addRowGroupIfNone(target.leaves);
      }
      await target.writer.finish(target.template);
      checkCancelled(job);
      return target.plan?.external;
    }
  );
  try {
    const report = await ParquetFile.with(
      job,
      path,
      describeFile,
      target?.plan && keysOf(target.plan)
    );
    return {
      ...report,
      notices: target?.writer.hasSealedV2Pages ? [V2_NOTICE] : []
    };
  } catch (error) {
    throw withContext(
      'The file was written, but could not be opened again',
      error
    );
  }
}
