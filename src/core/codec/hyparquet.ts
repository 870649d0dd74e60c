/** hyparquet, a Parquet reader that knows nothing of encryption. */
import {
  parquetMetadataAsync,
  parquetReadObjects,
  parquetSchema,
  type AsyncBuffer,
  type FileMetaData
} from 'hyparquet';
import { compressors } from 'hyparquet-compressors';

import { messageOf } from '../errors.js';
import type { IByteSource } from '../io/storage.js';
import type { IProblem } from '../report/model.js';
import { toPortable, type Portable } from './values.js';

/** A top-level column's values, or why there are none. */
export interface IColumnValues {
  name: string;
  values?: Portable[];
  error?: string;
  /** Where the file is at fault. */
  problem?: IProblem;
}

export interface IRowRange {
  start: number;
  end?: number;
}

export function ownBuffer(bytes: Uint8Array): ArrayBuffer {
  return new Uint8Array(bytes).buffer;
}

export class PlainReader {
  static async open(source: IByteSource): Promise<PlainReader> {
    const file: AsyncBuffer = {
      byteLength: source.size,
      slice: async (start, end = source.size) =>
        ownBuffer(
          await source.read(
            start,
            Math.max(0, Math.min(end, source.size) - start)
          )
        )
    };
    return new PlainReader(
      file,
      await parquetMetadataAsync(file, { initialFetchSize: 2 ** 16 })
    );
  }

  private constructor(
    private readonly _file: AsyncBuffer,
    private readonly _metadata: FileMetaData
  ) {}

  get names(): string[] {
    return parquetSchema(this._metadata).children.map(
      child => child.element.name
    );
  }

  /** A failure is the reader's own, word for word. */
  async column(
    name: string,
    { start, end }: IRowRange
  ): Promise<IColumnValues> {
    const metadata = this._metadata;
    const scale = parquetSchema(metadata).children.find(
      child => child.element.name === name
    )?.element.scale;
    const rowEnd = Math.min(end ?? Infinity, Number(metadata.num_rows));
    try {
      const rows = await parquetReadObjects({
        file: this._file,
        metadata,
        columns: [name],
        rowStart: start,
        rowEnd,
        compressors,
        utf8: false
      });
      // It reads a decimal as a float, with noise in the last digits.
      const tidy = (value: unknown): unknown =>
        scale && typeof value === 'number'
          ? Number(value.toFixed(Math.min(scale, 100)))
          : value;
      return { name, values: rows.map(row => toPortable(tidy(row[name]))) };
    } catch (error) {
      return { name, error: messageOf(error) };
    }
  }
}
