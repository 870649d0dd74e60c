import {
  DataType,
  Table,
  tableFromIPC,
  tableToIPC,
  type Field,
  type RecordBatch
} from 'apache-arrow';

import type { Compression, WasmCodec } from '../core/codec/wasm.js';
import { ConfigError } from '../core/errors.js';
import { quote } from '../core/names.js';

export type TableSource =
  Table | Iterable<Table | RecordBatch> | AsyncIterable<Table | RecordBatch>;

export interface IEncodingOptions {
  /** By default, snappy. */
  compression?: Compression;
  /** The most rows in a row group. */
  rowGroupSize?: number;
}

function whyUnfit(type: DataType): string | undefined {
  if (DataType.isUnion(type)) {
    return 'Parquet has no unions. Split it into columns';
  }
  if (DataType.isDictionary(type)) {
    const values = type.dictionary as DataType;
    if (type.isOrdered) {
      return 'parquet-wasm would lose the order of its dictionary. Decode it, or write it from Python';
    }
    return DataType.isUtf8(values) ||
      DataType.isLargeUtf8(values) ||
      DataType.isBinary(values) ||
      DataType.isInt(values)
      ? undefined
      : 'parquet-wasm keeps only dictionaries of strings, binary or integers. Decode it';
  }
  return (type.children as Field<DataType>[] | null)
    ?.map(child => whyUnfit(child.type))
    .find(Boolean);
}

/** Each row group as a plain Parquet file. A type that would not come back the same is refused. */
export async function* encodeTables(
  codec: WasmCodec,
  source: TableSource,
  { compression = 'snappy', rowGroupSize = 2 ** 20 }: IEncodingOptions
): AsyncGenerator<Uint8Array> {
  if (!Number.isInteger(rowGroupSize) || rowGroupSize < 1) {
    throw new ConfigError(
      'rowGroupSize must be a whole number of rows, at least 1.'
    );
  }
  // By shape, as the caller's copy of apache-arrow may not be ours.
  for await (const part of 'batches' in source ? [source] : source) {
    const table = 'batches' in part ? part : new Table(part);
    for (const { name, type } of table.schema.fields as Field<DataType>[]) {
      const reason = whyUnfit(type);
      if (reason !== undefined) {
        throw new ConfigError(
          `The column ${quote(name)} cannot be stored: ${reason}.`
        );
      }
    }
    const metadata = Object.fromEntries(table.schema.metadata);
    for (
      let start = 0;
      start === 0 || start < table.numRows;
      start += rowGroupSize
    ) {
      const rows =
        table.numRows <= rowGroupSize
          ? table
          : table.slice(start, start + rowGroupSize);
      yield await codec.encode(tableToIPC(rows, 'stream'), {
        compression,
        metadata
      });
    }
  }
}

export async function decodeTable(
  codec: WasmCodec,
  parquet: Uint8Array
): Promise<Table> {
  return tableFromIPC(await codec.decode(parquet));
}
