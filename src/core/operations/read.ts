import { concat, utf8 } from '../bytes.js';
import { sum } from '../collections.js';
import { ChunkReader } from '../file/chunk-reader.js';
import { FileWriter } from '../file/file-writer.js';
import type { ParquetFile } from '../file/parquet-file.js';
import { revealMetadata } from '../file/private-metadata.js';
import { withoutOurRecords, type INote } from '../file/records.js';
import { sealFooter } from '../file/seal-footer.js';
import { ColumnFinder, type ColumnName } from '../format/schema.js';
import type { FileMetaData } from '../format/structs.js';
import { MemorySink } from '../io/memory.js';
import { quoteAll } from '../names.js';
import { describeFile } from '../report/describe.js';
import type { IReport } from '../report/model.js';
import { concluded } from '../report/verdict.js';
import {
  admit,
  chunksOf,
  columnNames,
  findLocked,
  lockedError
} from './access.js';
import { Projector } from './projection.js';

export interface IReadOptions {
  /** By default, all. */
  columns?: readonly ColumnName[];
  /** Leave out the columns whose keys are not available, rather than fail. */
  skipLocked?: boolean;
  /** Columns to read as well, which `skipLocked` must not leave out: those of a filter. */
  required?: readonly ColumnName[];
}

/** A plain Parquet file of one row group. */
export interface IPiece {
  parts: Uint8Array[];
  /** Whether more of the row group's columns follow. */
  isPartial: boolean;
}

async function footerOnlyFile(metadata: FileMetaData): Promise<Uint8Array> {
  return concat([utf8('PAR1'), await sealFooter(metadata)]);
}

/** A plain file with the schema and no rows. It takes no column's key. */
export function schemaFile(
  file: ParquetFile,
  skipLocked?: boolean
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

function findColumns(
  file: ParquetFile,
  names: readonly ColumnName[]
): number[] {
  const finder = new ColumnFinder(file.leaves.map(leaf => leaf.path));
  const units = new Set(
    names
      .flatMap(name => finder.find(name))
      .map(column => file.leaves[column].unit)
  );
  return [...file.leaves.keys()].filter(column =>
    units.has(file.leaves[column].unit)
  );
}

/** Some columns of a file, unlocked. It yields them as plain Parquet, a row group at a time. */
export class Selection {
  static async open(
    file: ParquetFile,
    options: IReadOptions = {}
  ): Promise<Selection> {
    const notices = admit(file, options.skipLocked);
    const required = options.required
      ? findColumns(file, options.required)
      : [];
    const wanted = options.columns
      ? findColumns(file, [...options.columns, ...(options.required ?? [])])
      : [...file.leaves.keys()];
    const locked = await findLocked(file, wanted);
    for (const [column, finding] of locked) {
      if (!options.skipLocked || required.includes(column)) {
        throw await lockedError(file, column, finding);
      }
    }
    if (locked.size > 0) {
      notices.push(
        `Locked columns were left out: ${quoteAll(columnNames(file, locked.keys()))}.`
      );
    }
    const columns = wanted.filter(column => !locked.has(column));
    const { entries, notes } = await revealMetadata(file, columns);
    return new Selection(
      file,
      columns,
      new Projector(file, entries),
      notes,
      concluded({
        ...(await describeFile(file, wanted)),
        notices,
        wasRead: true
      })
    );
  }

  private constructor(
    readonly file: ParquetFile,
    readonly columns: readonly number[],
    private readonly _projector: Projector,
    readonly notes: INote[],
    readonly report: IReport
  ) {}

  get allRowGroups(): number[] {
    return [...this.file.metadata.row_groups.keys()];
  }

  /** A plain file without pages: the schema and, for planning a filter, the statistics. */
  async outline(withStatistics: boolean): Promise<Uint8Array> {
    const chunks = await chunksOf(
      this.file,
      withStatistics ? this.allRowGroups : [],
      this.columns
    );
    const row_groups = chunks.map((group, rowGroup) => ({
      num_rows: this.file.metadata.row_groups[rowGroup].num_rows,
      total_byte_size: 0,
      columns: group.map(({ meta }) => ({ file_offset: 0, meta_data: meta }))
    }));
    return footerOnlyFile({
      ...this._projector.template(this.columns),
      row_groups,
      num_rows: sum(row_groups.map(group => group.num_rows))
    });
  }

  /**
   * Each row group as a plain file, yielded only when all of it has passed its checks.
   * @param inBands - Yield a large row group as several files of neighbouring columns, so that one can be decoded while the next is unsealed.
   */
  async *pieces(
    rowGroups: readonly number[] = this.allRowGroups,
    inBands = false
  ): AsyncGenerator<IPiece> {
    const { file, _projector: projector } = this;
    const chunks = await chunksOf(file, rowGroups, this.columns);
    const reader = new ChunkReader(file, chunks.flat());
    for (const [index, rowGroup] of rowGroups.entries()) {
      const { num_rows } = file.metadata.row_groups[rowGroup];
      const bands = inBands ? projector.bands(chunks[index]) : [chunks[index]];
      for (const band of bands) {
        const sink = new MemorySink();
        const writer = new FileWriter(file.job, sink);
        await writer.addRowGroup(reader, { num_rows }, band, 'pages');
        await writer.finish(
          projector.template(band.map(chunk => chunk.column))
        );
        yield { parts: sink.parts, isPartial: band !== bands.at(-1) };
      }
    }
  }
}
