/**
 * Edits the `ARROW:schema` footer entry where it lies. Decoding and encoding it
 * again would lose every Arrow type that is newer than our Arrow library.
 */
import { Duration } from 'apache-arrow/fb/duration';
import { Field } from 'apache-arrow/fb/field';
import type { KeyValue } from 'apache-arrow/fb/key-value';
import { Message } from 'apache-arrow/fb/message';
import { Schema } from 'apache-arrow/fb/schema';
import { Timestamp } from 'apache-arrow/fb/timestamp';
import { Type } from 'apache-arrow/fb/type';
import { ByteBuffer } from 'flatbuffers';

import { fromBase64, readUint32, textOf, toBase64, uint32 } from '../bytes.js';
import { range } from '../collections.js';
import { malformed } from '../errors.js';
import { checkLimit } from '../limits.js';

export const ARROW_SCHEMA_KEY = 'ARROW:schema';

const CONTINUATION_MARKER = 0xffffffff;
/** Positions in the vtables of Arrow's `Schema.fbs`. */
const Slot = { key: 4, value: 6, schemaFields: 6, fieldChildren: 14 } as const;

/** Where a string lies: its length at `offset`, then its bytes. */
export interface IStringSite {
  offset: number;
  text: string;
}

export interface IMetadataSite {
  key: IStringSite;
  value: IStringSite;
  /** The leaves of the field that it describes; absent for the schema's own. */
  leaves?: number[];
}

/** What Arrow knows of a time, and Parquet does not. */
export interface IArrowTime {
  timeZone?: string;
  durationDigits?: 0 | 3 | 6 | 9;
}

interface INode {
  table: Schema | Field;
  children: INode[];
  leaves: number[];
}

export class ArrowSchema {
  private readonly _bytes: Uint8Array;
  private readonly _buffer: ByteBuffer;
  private readonly _root: INode;
  private _leafCount = 0;
  /** Offsets can loop or fan out, so reading is paid for from the entry's size. */
  private _budget: number;

  /** `undefined` where the entry is unreadable or describes another set of columns. */
  static parse(base64: string, leafCount: number): ArrowSchema | undefined {
    const bytes = fromBase64(base64);
    try {
      const schema = bytes && new ArrowSchema(bytes);
      return schema?._leafCount === leafCount ? schema : undefined;
    } catch {
      return undefined;
    }
  }

  private constructor(bytes: Uint8Array) {
    this._bytes = bytes;
    this._budget = 16 * bytes.length;
    this._buffer = new ByteBuffer(bytes);
    this._buffer.setPosition(readUint32(bytes) === CONTINUATION_MARKER ? 8 : 4);
    const schema = Message.getRootAsMessage(this._buffer).header(
      new Schema()
    ) as Schema;
    this._root = this._visit(schema, 0);
  }

  /** The metadata of the schema and of all its fields. */
  metadata(node = this._root): IMetadataSite[] {
    const { table } = node;
    const own = range(this._spend(table.customMetadataLength())).flatMap(
      index => {
        const entry = table.customMetadata(index) as KeyValue;
        const key = this._stringAt(entry, Slot.key);
        const value = this._stringAt(entry, Slot.value);
        return key && value
          ? [
              {
                key,
                value,
                leaves: node === this._root ? undefined : node.leaves
              }
            ]
          : [];
      }
    );
    return [...own, ...node.children.flatMap(child => this.metadata(child))];
  }

  /** By leaf. */
  times({ table, children } = this._root): IArrowTime[] {
    if (children.length > 0 || !(table instanceof Field)) {
      return children.flatMap(child => this.times(child));
    }
    if (table.typeType() === Type.Duration) {
      const unit: number = (table.type(new Duration()) as Duration).unit();
      return [{ durationDigits: ([0, 3, 6, 9] as const)[unit] }];
    }
    const zone =
      table.typeType() === Type.Timestamp &&
      (table.type(new Timestamp()) as Timestamp).timezone();
    return [{ timeZone: zone || undefined }];
  }

  /** Replace a string by one no longer than it, and return the bytes that were there. */
  overwrite({ offset }: IStringSite, replacement: Uint8Array): Uint8Array {
    const site = this._bytes.subarray(
      offset,
      offset + 4 + readUint32(this._bytes, offset)
    );
    const original = site.slice();
    const fitting =
      replacement.length <= site.length - 4
        ? replacement
        : replacement.subarray(0, 0);
    site.fill(0);
    site.set(uint32(fitting.length));
    site.set(fitting, 4);
    return original;
  }

  /** The entry without the fields that have none of these leaves. */
  withOnly(leaves: ReadonlySet<number>): string {
    const copy = new ByteBuffer(this._bytes.slice());

    function prune({ table, children }: INode, slot: number): void {
      const kept = children.filter(child =>
        child.leaves.some(leaf => leaves.has(leaf))
      );
      if (kept.length < children.length) {
        const vector = copy.__vector(
          table.bb_pos + copy.__offset(table.bb_pos, slot)
        );
        copy.writeInt32(vector - 4, kept.length);
        kept.forEach((child, index) => {
          const at = vector + 4 * index;
          copy.writeInt32(at, child.table.bb_pos - at);
        });
      }
      kept.forEach(child => prune(child, Slot.fieldChildren));
    }

    prune(this._root, Slot.schemaFields);
    return toBase64(copy.bytes());
  }

  toString(): string {
    return toBase64(this._bytes);
  }

  private _visit(table: Schema | Field, depth: number): INode {
    checkLimit('schema nesting', depth);
    const isField = table instanceof Field;
    const count = this._spend(
      isField ? table.childrenLength() : table.fieldsLength()
    );
    const children = range(count).map(index =>
      this._visit(
        (isField ? table.children(index) : table.fields(index)) as Field,
        depth + 1
      )
    );
    const leaves =
      isField && count === 0
        ? [this._leafCount++]
        : children.flatMap(child => child.leaves);
    return { table, children, leaves };
  }

  private _stringAt(entry: KeyValue, slot: number): IStringSite | undefined {
    const field = this._buffer.__offset(entry.bb_pos, slot);
    if (field === 0) {
      return undefined;
    }
    const offset = this._buffer.__indirect(entry.bb_pos + field);
    const end = offset + 4 + this._spend(readUint32(this._bytes, offset));
    if (offset < 0 || end > this._bytes.length) {
      throw malformed('its Arrow schema points outside itself');
    }
    return { offset, text: textOf(this._bytes.subarray(offset + 4, end)) };
  }

  private _spend(count: number): number {
    this._budget -= count;
    if (count < 0 || count > this._bytes.length || this._budget < 0) {
      throw malformed('its Arrow schema is larger than its bytes');
    }
    return count;
  }
}
