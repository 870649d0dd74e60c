/** The one step behind writing, encrypting and decrypting: row groups of some files, into another. */
import { equalBytes } from '@noble/ciphers/utils.js';

import { ConfigError } from '../errors.js';
import { ChunkReader } from '../file/chunk-reader.js';
import { FileWriter } from '../file/file-writer.js';
import { ParquetFile } from '../file/parquet-file.js';
import { hideMetadata, revealMetadata } from '../file/private-metadata.js';
import type { INote } from '../file/records.js';
import { copiesIn, copiesNote, type ICopy } from '../file/copies.js';
import { FileMetaData } from '../format/structs.js';
import { encode } from '../format/thrift.js';
import type { IByteSink, ICreateOptions } from '../io/storage.js';
import { checkCancelled, type IJob } from '../job.js';
import { assignKeys } from '../keys/assignment.js';
import { planEncryption, type IEncryptionPlan } from '../keys/plan.js';
import { replaceDataFile } from '../keys/sidecar.js';
import type { IReport } from '../report/model.js';
import { chunksOf } from './access.js';
import { checkStored, describeEnd } from './check-stored.js';

const V2_NOTICE =
  'The file has V2 data pages, which Spark may not read once encrypted. For Spark, read the table and write it again.';

/** Lends the files whose row groups make up the new one, in order. */
type Sources = (use: (file: ParquetFile) => Promise<void>) => Promise<void>;

export interface IAssembly extends ICreateOptions {
  /** Without it, the result is plain. */
  footerKeyId?: string;
  notes?: INote[];
  /** Those that the sources' own metadata does not tell of. */
  copies?: ICopy[];
  replacesOnlyCopy?: boolean;
  /** Called once the file has passed its last check. */
  beforeCommit?: () => Promise<void>;
}

interface ITarget {
  plan?: IEncryptionPlan;
  writer: FileWriter;
  template: FileMetaData;
  leaves: ParquetFile['leaves'];
  notes: INote[];
  copies: ICopy[];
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
  options: IAssembly
): Promise<ITarget> {
  const { leaves } = first;
  const { footerKeyId, replacesOnlyCopy } = options;
  const { entries, notes } = await revealMetadata(first, [...leaves.keys()]);
  notes.push(...(options.notes ?? []));
  if (options.copies?.length) {
    notes.push(copiesNote(options.copies));
  }
  const copies = copiesIn(first, { entries, notes });
  const paths = leaves.map(leaf => leaf.path);
  const plan =
    footerKeyId === undefined
      ? undefined
      : await planEncryption(
          job,
          assignKeys(job.settings, paths, footerKeyId, copies),
          replacesOnlyCopy
        );
  const key_value_metadata = plan
    ? await hideMetadata({ entries, notes }, leaves, plan, copies)
    : entries;
  return {
    plan,
    leaves,
    notes,
    copies,
    writer: new FileWriter(job, sink, plan),
    template: { ...first.metadata, row_groups: [], key_value_metadata }
  };
}

async function append(
  { writer, template }: ITarget,
  file: ParquetFile
): Promise<void> {
  if (!equalBytes(schemaBytes(file.metadata), schemaBytes(template))) {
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
    await writer.addRowGroup(reader, rowGroup, chunks[index], 'everything');
  }
}

async function finish(
  job: IJob,
  path: string,
  { plan, writer, template, leaves, notes, copies }: ITarget
): Promise<IReport> {
  if (plan) {
    writer.addRowGroupIfNone(leaves);
  }
  const report = await describeEnd(
    job,
    path,
    await writer.finish(template, notes),
    plan
  );
  const footerKeyId = job.settings['uniform.key'] ?? job.settings['footer.key'];
  if (plan) {
    checkStored('The engine', job.settings, report, footerKeyId ?? '', copies);
  }
  return { ...report, notices: writer.hasSealedV2Pages ? [V2_NOTICE] : [] };
}

/** Join the sources into one file at `path`, which appears only once it has passed its last check. */
export async function assemble(
  job: IJob,
  path: string,
  sources: Sources,
  options: IAssembly
): Promise<IReport> {
  return replaceDataFile(
    job.storage,
    path,
    { private: options.private },
    async sink => {
      let target: ITarget | undefined;
      await sources(async file =>
        append((target ??= await begin(job, sink, file, options)), file)
      );
      if (!target) {
        throw new ConfigError(
          'There is nothing to write, not even a schema. Pass at least an empty table.'
        );
      }
      const result = await finish(job, path, target);
      checkCancelled(job);
      await options.beforeCommit?.();
      return { result, material: target.plan?.external };
    }
  );
}
