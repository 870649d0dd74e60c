import { concat, toBase64, utf8 } from '../bytes.js';
import { sum } from '../collections.js';
import { malformed, type SealError } from '../errors.js';
import type { IChunk } from '../file/chunk.js';
import type { ChunkReader } from '../file/chunk-reader.js';
import { FileWriter } from '../file/file-writer.js';
import type { ParquetFile } from '../file/parquet-file.js';
import { revealMetadata } from '../file/private-metadata.js';
import { withoutOurRecords, type INote } from '../file/records.js';
import { sealFooter } from '../file/seal-footer.js';
import { type ColumnName } from '../format/schema.js';
import type { FileMetaData, KeyValue } from '../format/structs.js';
import { MemorySink } from '../io/memory.js';
import { quoteAll } from '../names.js';
import { describeFile } from '../report/describe.js';
import type { IReport } from '../report/model.js';
import { concluded } from '../report/verdict.js';
import { nullChunk, SelectionReader } from '../view/nulls/chunks.js';
import { withNullableDtypes } from '../view/nulls/dtypes.js';
import { NullableSchema } from '../view/nulls/schema.js';
import {
  admit,
  chunksOf,
  columnNames,
  findLocked,
  lockedError,
  type SkipLocked
} from './access.js';
import { findColumns, projectedFooter } from './projection.js';

export interface IReadOptions {
  /** By default, all. */
  columns?: readonly ColumnName[];
  /** Leave out the columns whose keys are not available, or with `'null'` fill them with nulls, rather than fail. */
  skipLocked?: SkipLocked;
  /** Columns to read as well, which `skipLocked` must not skip: those of a filter. */
  required?: readonly ColumnName[];
  /** Keep locked columns in a view's schema, and fail only when one is read. */
  deferLocked?: boolean;
  /** For one file of many: names that it lacks are no error. */
  mayLackColumns?: boolean;
  /** Columns to skip like locked ones: they are locked in another file, or were at first. */
  without?: readonly ColumnName[];
  /** For one file of many: the columns that are nulls in another, and so need its dtypes. */
  nullElsewhere?: readonly ColumnName[];
}

async function footerOnlyFile(metadata: FileMetaData): Promise<Uint8Array> {
  return concat([utf8('PAR1'), await sealFooter(metadata)]);
}

/** A plain file with the schema and no rows. It takes no column's key. */
export function schemaFile(
  file: ParquetFile,
  skipLocked?: SkipLocked
): Promise<Uint8Array> {
  admit(file, skipLocked);
  const key_value_metadata = withoutOurRecords(
    file.metadata.key_value_metadata
  );
  return footerOnlyFile({
    ...file.metadata,
    key_value_metadata,
    row_groups: [],
    num_rows: 0
  });
}

/** Some columns of a file, unlocked. */
export class Selection {
  readonly template: FileMetaData;
  private readonly _nullable?: NullableSchema;
  private _chunks?: Promise<IChunk[][]>;

  static async open(
    file: ParquetFile,
    options: IReadOptions = {}
  ): Promise<Selection> {
    const notices = admit(file, options.skipLocked);
    const find = (names: readonly ColumnName[] = []): number[] =>
      names.length > 0
        ? findColumns(file, names, options.mayLackColumns ? 'skip' : 'refuse')
        : [];
    const required = find(options.required);
    const without = new Set(find(options.without));
    const named = options.columns
      ? find([...options.columns, ...(options.required ?? [])])
      : [...file.leaves.keys()];
    const wanted = named.filter(column => !without.has(column));
    const givesNulls = options.skipLocked === 'null';
    const locked = await findLocked(file, wanted);
    for (const [column, finding] of locked) {
      if (
        !(options.skipLocked || options.deferLocked) ||
        required.includes(column)
      ) {
        throw await lockedError(file, column, finding);
      }
    }
    if (locked.size > 0 && options.skipLocked) {
      notices.push(
        `Locked columns were ${givesNulls ? 'read as nulls' : 'left out'}: ${quoteAll(columnNames(file, locked.keys()))}.`
      );
    }
    const columns = wanted.filter(column => !locked.has(column));
    const shown = givesNulls ? named : options.skipLocked ? columns : wanted;
    const nulled = givesNulls
      ? named.filter(column => locked.has(column) || without.has(column))
      : [];
    const { entries, notes } = await revealMetadata(file, columns);
    const withRoom = [...nulled, ...find(options.nullElsewhere)];
    return new Selection(
      file,
      columns,
      shown,
      nulled,
      locked,
      withRoom.length > 0
        ? withNullableDtypes(entries, file.leaves, withRoom)
        : entries,
      notes,
      notices,
      async () =>
        concluded({
          ...(await describeFile(file, wanted)),
          notices,
          // Otherwise it is not known yet what the reader will take.
          wasRead: !options.deferLocked
        })
    );
  }

  private constructor(
    readonly file: ParquetFile,
    /** Those that can be read. */
    readonly columns: readonly number[],
    /** Those of the schema: `columns`, and any locked ones that were deferred or are nulls. */
    readonly shown: readonly number[],
    readonly nulled: readonly number[],
    private readonly _locked: ReadonlyMap<number, SealError>,
    /** The file's key-value metadata, as far as these columns' keys reveal it. */
    readonly entries: KeyValue[],
    readonly notes: INote[],
    readonly notices: string[],
    readonly report: () => Promise<IReport>
  ) {
    this.template = projectedFooter(file, shown, entries);
    if (nulled.length > 0) {
      this._nullable = new NullableSchema(
        this.template.schema,
        file.leaves,
        shown,
        new Set(nulled)
      );
      this.template.schema = this._nullable.elements;
    }
  }

  /** By row group, those of the columns that can be read. */
  chunks(): Promise<IChunk[][]> {
    return (this._chunks ??= chunksOf(
      this.file,
      this.allRowGroups,
      this.columns
    ).then(chunks => {
      const size = sum(chunks.flat().map(({ pages }) => pages.length));
      if (size > this.file.source.size) {
        throw malformed('its column chunks overlap');
      }
      return chunks;
    }));
  }

  /** The readable chunks of these row groups, with those of the null columns in their places. */
  async withNulls(
    chunks: IChunk[][],
    rowGroups: readonly number[] = this.allRowGroups
  ): Promise<IChunk[][]> {
    const { file, nulled, _nullable: schema } = this;
    if (!schema) {
      return chunks;
    }
    return Promise.all(
      chunks.map(async (group, index) => {
        const nulls = await Promise.all(
          nulled.map(column =>
            nullChunk(file, schema, rowGroups[index], column)
          )
        );
        return [...group, ...nulls].sort((a, b) => a.column - b.column);
      })
    );
  }

  /** Differs once the file is replaced, or other keys would open other columns of it. */
  async id(): Promise<string> {
    const hash = this.file.job.crypto.sha256();
    hash.update(this.file.tail.bytes);
    hash.update(utf8(JSON.stringify([this.columns, this.shown, this.nulled])));
    return toBase64(await hash.digest());
  }

  get allRowGroups(): number[] {
    return [...this.file.metadata.row_groups.keys()];
  }

  /** The paths of the locked columns that were left out, or are nulls. */
  get leftOut(): string[][] {
    return this.shown.length === this.columns.length + this.nulled.length
      ? [...this._locked.keys()].map(column => this.file.leaves[column].path)
      : [];
  }

  lockedError(column: number): Promise<SealError> {
    return lockedError(
      this.file,
      column,
      this._locked.get(column) as SealError
    );
  }

  /** A plain file without pages: the schema and, if wanted, the statistics. */
  async outline(withStatistics: boolean): Promise<Uint8Array> {
    const chunks = await this._chunksOf(
      withStatistics ? this.allRowGroups : []
    );
    const row_groups = chunks.map((group, rowGroup) => ({
      num_rows: this.file.metadata.row_groups[rowGroup].num_rows,
      total_byte_size: 0,
      columns: group.map(({ meta }) => ({ file_offset: 0, meta_data: meta }))
    }));
    return footerOnlyFile({
      ...this.template,
      row_groups,
      num_rows: sum(row_groups.map(group => group.num_rows))
    });
  }

  /** Each row group as a plain file, for a decoder that takes no ranges. It is yielded only when all of it has passed its checks. */
  async *pieces(
    rowGroups: readonly number[] = this.allRowGroups
  ): AsyncGenerator<Uint8Array> {
    const chunks = await this._chunksOf(rowGroups);
    const reader = new SelectionReader(this.file, chunks.flat());
    for (const [index, rowGroup] of rowGroups.entries()) {
      yield concat(await this._piece(reader, rowGroup, chunks[index]));
    }
  }

  /** One of `pieces`, in parts. */
  async piece(rowGroup: number): Promise<Uint8Array[]> {
    const [chunks] = await this._chunksOf([rowGroup]);
    const reader = new SelectionReader(this.file, chunks);
    return this._piece(reader, rowGroup, chunks);
  }

  private async _chunksOf(rowGroups: readonly number[]): Promise<IChunk[][]> {
    const chunks = await chunksOf(this.file, rowGroups, this.columns);
    return this.withNulls(chunks, rowGroups);
  }

  private async _piece(
    reader: ChunkReader,
    rowGroup: number,
    chunks: IChunk[]
  ): Promise<Uint8Array[]> {
    const { num_rows } = this.file.metadata.row_groups[rowGroup];
    const sink = new MemorySink();
    const writer = new FileWriter(this.file.job, sink);
    await writer.addRowGroup(reader, { num_rows }, chunks, 'pages');
    await writer.finish(this.template);
    return sink.parts;
  }
}
