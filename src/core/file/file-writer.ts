import { utf8 } from '../bytes.js';
import { sum } from '../collections.js';
import type { ILeaf } from '../format/schema.js';
import {
  UNCOMPRESSED,
  type FileMetaData,
  type RowGroup
} from '../format/structs.js';
import { Output } from '../io/output.js';
import type { IByteSink } from '../io/storage.js';
import type { IJob } from '../job.js';
import type { IEncryptionPlan } from '../keys/plan.js';
import { checkOrdinal, MAX_ORDINAL } from '../limits.js';
import type { IChunk } from './chunk.js';
import { INDEX_PARTS } from './chunk-parts.js';
import type { ChunkReader } from './chunk-reader.js';
import { ChunkWriter, type IWriteTarget } from './chunk-writer.js';
import { digestsEntry } from './digests.js';
import { plainNotesEntry, type INote } from './records.js';
import { sealFooter } from './seal-footer.js';

export interface IFileEnd {
  size: number;
  bytes: Uint8Array;
}

interface IWrittenRowGroup {
  source: Omit<RowGroup, 'columns' | 'total_byte_size'>;
  offset: number;
  chunks: ChunkWriter[];
}

/**
 * Builds a file from the row groups of others, page by page and without decoding
 * a value. With a plan it encrypts; without one the result is plain Parquet.
 */
export class FileWriter {
  private readonly _target: IWriteTarget;
  private readonly _rowGroups: IWrittenRowGroup[] = [];

  /** @param keepsIndexes - Even those that would stop a legacy reader. */
  constructor(
    job: IJob,
    sink: IByteSink,
    plan?: IEncryptionPlan,
    keepsIndexes = false
  ) {
    const output = new Output(sink);
    output.add([utf8(plan && !plan.plaintextFooter ? 'PARE' : 'PAR1')]);
    this._target = {
      output,
      plan,
      crypto: job.crypto,
      // arrow-rs parses every column's indexes, whichever columns it reads.
      sealsIndexes: keepsIndexes || !plan?.plaintextFooter,
      hasDigests: plan !== undefined && job.settings['seal.digests']
    };
  }

  get hasSealedV2Pages(): boolean {
    return this._rowGroups.some(({ chunks }) =>
      chunks.some(chunk => chunk.hasV2Pages)
    );
  }

  /** @param what - Indexes and Bloom filters are of no use in a file that is decoded at once. */
  async addRowGroup(
    reader: ChunkReader,
    source: IWrittenRowGroup['source'],
    chunks: readonly IChunk[],
    what: 'everything' | 'pages'
  ): Promise<void> {
    const { ordinal, written } = this._startRowGroup(source);
    for (const [column, chunk] of chunks.entries()) {
      const writer = new ChunkWriter(this._target, chunk.meta, ordinal, column);
      await writer.copyPages(reader, chunk);
      written.push(writer);
    }
    if (what === 'everything') {
      for (const [column, chunk] of chunks.entries()) {
        await written[column].copyBloomFilter(reader, chunk);
        await written[column].takeIndexes(reader, chunk);
      }
    }
  }

  /** Column keys are recorded per chunk, so even a table without rows needs a row group. */
  addRowGroupIfNone(leaves: readonly ILeaf[]): void {
    if (this._rowGroups.length > 0) {
      return;
    }
    const { ordinal, written } = this._startRowGroup({ num_rows: 0 });
    leaves.forEach(({ element, path }, column) => {
      const sizes = {
        num_values: 0,
        total_uncompressed_size: 0,
        total_compressed_size: 0,
        data_page_offset: 0
      };
      const meta = {
        type: element.type ?? 0,
        encodings: [],
        path_in_schema: path.map(utf8),
        codec: UNCOMPRESSED,
        ...sizes
      };
      written.push(new ChunkWriter(this._target, meta, ordinal, column));
    });
  }

  /**
   * @param template - Gives the schema and all else that is not about row groups.
   * @param notes - For a plain file. An encrypted one has them in its private metadata.
   * @returns The file's size, and its end from the footer on.
   */
  async finish(
    template: FileMetaData,
    notes: readonly INote[] = []
  ): Promise<IFileEnd> {
    const { output, plan, hasDigests } = this._target;
    for (const part of INDEX_PARTS) {
      for (const chunk of this._rowGroups.flatMap(({ chunks }) => chunks)) {
        await chunk.writeIndex(part);
      }
    }
    const row_groups: RowGroup[] = [];
    for (const [
      ordinal,
      { source, offset, chunks }
    ] of this._rowGroups.entries()) {
      row_groups.push({
        ...source,
        columns: await Promise.all(chunks.map(chunk => chunk.footerEntry())),
        total_byte_size: sum(
          chunks.map(({ meta }) => meta.total_uncompressed_size)
        ),
        total_compressed_size: sum(
          chunks.map(({ meta }) => meta.total_compressed_size)
        ),
        file_offset: offset,
        ordinal: ordinal <= MAX_ORDINAL ? ordinal : undefined
      });
    }
    const entries = [...(template.key_value_metadata ?? [])];
    if (plan && hasDigests) {
      entries.push(
        digestsEntry(
          plan.fileId,
          plan.identity.algorithm,
          this._rowGroups.map(({ chunks }) =>
            chunks.map(chunk => chunk.digests)
          )
        )
      );
    }
    if (!plan && notes.length > 0) {
      entries.push(plainNotesEntry(row_groups, notes));
    }
    const bytes = await sealFooter(
      {
        ...template,
        row_groups,
        num_rows: sum(row_groups.map(group => group.num_rows)),
        key_value_metadata: entries.length > 0 ? entries : undefined
      },
      plan
    );
    output.add([bytes]);
    await output.close();
    return { size: output.position, bytes };
  }

  private _startRowGroup({
    num_rows,
    sorting_columns
  }: IWrittenRowGroup['source']): { ordinal: number; written: ChunkWriter[] } {
    const ordinal = this._rowGroups.length;
    if (this._target.plan) {
      checkOrdinal('row groups', ordinal);
    }
    const written: ChunkWriter[] = [];
    this._rowGroups.push({
      source: { num_rows, sorting_columns },
      offset: this._target.output.position,
      chunks: written
    });
    return { ordinal, written };
  }
}
