/** The values and statistics of a plain file in memory, as they are stored. */
import {
  parquetMetadata,
  parquetReadObjects,
  parquetSchema,
  type SchemaTree
} from 'hyparquet';
import { compressors } from 'hyparquet-compressors';

import { concat } from '../bytes.js';
import { ARROW_SCHEMA_KEY, ArrowSchema } from '../format/arrow-schema.js';
import { valuesOf } from '../format/key-values.js';
import { leavesOf } from '../format/schema.js';
import { FileMetaData } from '../format/structs.js';
import { encodeTail, readTail } from '../format/tail.js';
import { decode, encode } from '../format/thrift.js';
import { memorySource } from '../io/memory.js';
import { isRecord } from '../json.js';
import { formatterFor, integerOf, type Formatter } from './exact.js';
import { ownBuffer, type IRowRange } from './hyparquet.js';
import { toPortable, type Portable } from './values.js';

const BYTE_ARRAY = 6;

export interface IColumnStatistics {
  min: Portable;
  max: Portable;
  nulls: number | null;
}

export class ExactReader {
  /** The leaves that we format lose their annotations, so that hyparquet leaves them alone. */
  static async open(plainFile: Uint8Array): Promise<ExactReader> {
    const tail = await readTail(memorySource(plainFile));
    const metadata = decode(FileMetaData, tail.bytes);
    const leaves = leavesOf(metadata.schema);
    const [arrow] = valuesOf(metadata.key_value_metadata, ARROW_SCHEMA_KEY);
    const times = ArrowSchema.parse(arrow ?? '', leaves.length)?.times();
    const formatters = new Map<string, Formatter | undefined>();
    leaves.forEach(({ element, path }, leaf) => {
      const formatter = formatterFor(element, times?.[leaf]);
      formatters.set(JSON.stringify(path), formatter);
      if (formatter) {
        element.converted_type = element.logicalType = undefined;
      }
      // hyparquet would decode these bounds as text.
      for (const { columns } of formatter && element.type === BYTE_ARRAY
        ? metadata.row_groups
        : []) {
        delete columns[leaf].meta_data?.statistics;
      }
    });
    const bare = concat([
      plainFile.subarray(0, tail.offset),
      encodeTail('PAR1', [encode(FileMetaData, metadata)])
    ]);
    return new ExactReader(ownBuffer(bare), formatters);
  }

  private constructor(
    private readonly _file: ArrayBuffer,
    private readonly _formatters: ReadonlyMap<string, Formatter | undefined>
  ) {}

  /** Some rows of the file's one top-level column. */
  async values({ start, end }: Required<IRowRange>): Promise<Portable[]> {
    const metadata = parquetMetadata(this._file);
    const [column] = parquetSchema(metadata).children;
    const rows = await parquetReadObjects({
      file: this._file,
      metadata,
      rowStart: start,
      rowEnd: Math.min(end, Number(metadata.num_rows)),
      compressors,
      utf8: false,
      parsers: {
        timestampFromNanoseconds: (nanoseconds: bigint) => nanoseconds
      }
    });
    return rows.map(row =>
      toPortable(this._format(row[column.element.name], column))
    );
  }

  /** Each leaf's, over all row groups. */
  statistics(): IColumnStatistics[] {
    const { row_groups } = parquetMetadata(this._file);
    return [...this._formatters.values()].map((format, column) => {
      const all = row_groups.map(
        group => group.columns[column].meta_data?.statistics
      );
      const extreme = (name: 'min_value' | 'max_value'): Portable => {
        const values = all
          .flatMap(statistics => statistics?.[name] ?? [])
          .map(value =>
            format && value instanceof Uint8Array ? integerOf(value) : value
          );
        if (values.length === 0 || values.length < all.length) {
          return null;
        }
        const value = values.reduce((a, b) =>
          b < a === (name === 'min_value') ? b : a
        );
        return toPortable(format ? format(value) : value);
      };
      const nulls = all.reduce(
        (count, statistics) => count + Number(statistics?.null_count),
        0
      );
      return {
        min: extreme('min_value'),
        max: extreme('max_value'),
        nulls: Number.isNaN(nulls) ? null : nulls
      };
    });
  }

  /** Follows the shapes that hyparquet gives to lists, maps and structs. */
  private _format(value: unknown, node: SchemaTree): unknown {
    const { children, element, path } = node;
    if (
      value === null ||
      value === undefined ||
      element.logical_type?.type === 'VARIANT'
    ) {
      return value;
    }
    if (
      Array.isArray(value) ||
      (ArrayBuffer.isView(value) && !(value instanceof Uint8Array))
    ) {
      const items = element.converted_type === 'LIST' ? children[0] : node;
      const item =
        items !== node && items.children.length === 1
          ? items.children[0]
          : items;
      return Array.from(value as ArrayLike<unknown>, each =>
        this._format(each, item)
      );
    }
    if (children.length === 0 || !isRecord(value)) {
      return this._formatters.get(JSON.stringify(path))?.(value) ?? value;
    }
    const [keys, values] =
      element.converted_type === 'MAP' ? children[0].children : [];
    return Object.fromEntries(
      Object.entries(value).map(([name, member]) => {
        const field =
          values ?? children.find(child => child.element.name === name);
        const isNumbered = keys?.element.type?.startsWith('INT');
        return [
          isNumbered ? this._format(name, keys) : name,
          field ? this._format(member, field) : member
        ];
      })
    );
  }
}
