/** The one step behind writing, encrypting and decrypting: row groups of some files, into another. */
import { equalBytes } from '@noble/ciphers/utils.js';

import { ConfigError } from '../errors.js';
import { ChunkReader } from '../file/chunk-reader.js';
import { FileWriter } from '../file/file-writer.js';
import { ParquetFile } from '../file/parquet-file.js';
import { hideMetadata } from '../file/private-metadata.js';
import type { INote } from '../file/records.js';
import { copiesNote, type ICopy } from '../file/copies.js';
import { refuseSelfReferences } from '../file/self-references.js';
import type { ColumnName } from '../format/schema.js';
import { FileMetaData } from '../format/structs.js';
import { encode } from '../format/thrift.js';
import type { IReplaceOptions } from '../io/files.js';
import type { IByteSink } from '../io/storage.js';
import { checkCancelled, type IJob } from '../job.js';
import { assignKeys } from '../keys/assignment.js';
import { planEncryption, type IEncryptionPlan } from '../keys/plan.js';
import { replaceDataFile } from '../keys/sidecar.js';
import { describeRule } from '../policy/rule.js';
import type { IReport } from '../report/model.js';
import { chunksOf } from './access.js';
import { checkStored, describeEnd } from './check-stored.js';
import { excerptOf, keptColumns } from './excerpt.js';
import { projectedFooter } from './projection.js';

const V2_NOTICE =
  'The file has V2 data pages, which Spark may not read once encrypted. For Spark, read the table and write it again.';

const EXTENSION_NOTICE =
  "The footer's extension (field 32767) was dropped, as it may repeat the statistics of encrypted columns.";

/** Lends the files whose row groups make up the new one, in order. */
type Sources = (use: (file: ParquetFile) => Promise<void>) => Promise<void>;

export interface IAssembly extends IReplaceOptions {
  /** Without it, the result is plain. */
  footerKeyId?: string;
  /** By default, all. */
  columns?: readonly ColumnName[];
  notes?: INote[];
  /** Those that the sources' own metadata does not tell of. */
  copies?: ICopy[];
  replacesOnlyCopy?: boolean;
  keepsIndexes?: boolean;
  /** For a stream whose file-level metadata grows from source to source. By default, the first's counts. */
  takesLastMetadata?: boolean;
  /** Called once the file has passed its last check. */
  beforeCommit?: () => Promise<void>;
}

interface ITarget {
  plan?: IEncryptionPlan;
  writer: FileWriter;
  /** The leaves of the sources that it takes. */
  columns: number[];
  /** The one that gives the schema and the file-level metadata. */
  source: ParquetFile;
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
  const { footerKeyId, replacesOnlyCopy } = options;
  refuseSelfReferences(first);
  const columns = keptColumns(first, options.columns);
  const copies = [
    ...(options.copies ?? []),
    ...(await excerptOf(first, columns)).copies
  ];
  let plan: IEncryptionPlan | undefined;
  if (footerKeyId !== undefined) {
    const paths = first.leaves.map(leaf => leaf.path);
    const keys = assignKeys(job.settings, paths, footerKeyId, copies).columns;
    plan = await planEncryption(
      job,
      { footerKeyId, columns: columns.map(column => keys[column]) },
      replacesOnlyCopy
    );
  }
  return {
    plan,
    columns,
    copies,
    source: first,
    writer: new FileWriter(job, sink, plan, options.keepsIndexes)
  };
}

async function append(target: ITarget, file: ParquetFile): Promise<void> {
  const { writer, columns, source } = target;
  if (!equalBytes(schemaBytes(file.metadata), schemaBytes(source.metadata))) {
    throw new ConfigError(
      'The batches do not all have the same schema. Cast them to one.'
    );
  }
  const { row_groups } = file.metadata;
  const chunks = await chunksOf(file, row_groups.keys(), columns);
  const reader = new ChunkReader(file, chunks.flat());
  const isWhole = columns.length === file.leaves.length;
  for (const [index, rowGroup] of row_groups.entries()) {
    // Sorting columns are counted by position.
    const facts = isWhole ? rowGroup : { num_rows: rowGroup.num_rows };
    await writer.addRowGroup(reader, facts, chunks[index], 'everything');
  }
}

async function finish(
  job: IJob,
  path: string,
  { plan, writer, columns, source, copies }: ITarget,
  options: IAssembly
): Promise<IReport> {
  const { entries, notes } = await excerptOf(source, columns);
  notes.push(...(options.notes ?? []));
  if (options.copies?.length) {
    notes.push(copiesNote(options.copies));
  }
  const footer = projectedFooter(source, columns, entries);
  if (plan) {
    const leaves = columns.map(column => source.leaves[column]);
    writer.addRowGroupIfNone(leaves);
    footer.key_value_metadata = await hideMetadata(
      { entries: footer.key_value_metadata ?? [], notes },
      leaves,
      plan,
      copies
    );
  }
  const report = await describeEnd(
    job,
    path,
    await writer.finish(footer, notes),
    plan
  );
  const footerKeyId = job.settings['uniform.key'] ?? job.settings['footer.key'];
  if (plan) {
    const paths = source.leaves.map(leaf => leaf.path);
    checkStored(
      'The engine',
      job.settings,
      report,
      footerKeyId ?? '',
      copies,
      paths
    );
  }
  const notices = [
    ...(writer.hasSealedV2Pages ? [V2_NOTICE] : []),
    ...(source.footer.droppedExtension ? [EXTENSION_NOTICE] : [])
  ];
  const { rules } = job.settings;
  return {
    ...report,
    notices,
    ...(rules && { rules: rules.map(describeRule) })
  };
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
    { private: options.private, hasNewName: options.hasNewName },
    async sink => {
      let target: ITarget | undefined;
      await sources(async file => {
        target ??= await begin(job, sink, file, options);
        await append(target, file);
        target.source = options.takesLastMetadata ? file : target.source;
      });
      if (!target) {
        throw new ConfigError(
          'There is nothing to write, not even a schema. Pass at least an empty table.'
        );
      }
      const result = await finish(job, path, target, options);
      checkCancelled(job);
      await options.beforeCommit?.();
      return { result, material: target.plan?.external };
    }
  );
}
