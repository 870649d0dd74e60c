/**
 * Thrift structures declared as values. Fields that a declaration does not name
 * are kept and written back, so that files of newer writers pass through whole.
 * An extension is dropped: it may repeat statistics, and offsets that a rewrite changes.
 */
import { utf8 } from '../bytes.js';
import { malformed } from '../errors.js';
import { checkLimit } from '../limits.js';
import {
  CompactReader,
  CompactWriter,
  isBooleanWire,
  Wire
} from './compact.js';

export interface ICodec<T> {
  readonly wire: number;
  read(reader: CompactReader): T;
  write(writer: CompactWriter, value: T): void;
}

export interface IField<T = unknown, Required extends boolean = boolean> {
  id: number;
  /** Absent for a boolean, which lives in the field's header. */
  codec?: ICodec<T>;
  required: Required;
}

export interface IUnknownField {
  id: number;
  wire: number;
  bytes: Uint8Array;
}

/** Of a vendor's extension: 32767, and what the bytes that the specification gives for it decode to. */
const EXTENSION_IDS = [32767, -16384];

export const UNKNOWN = Symbol('unknown fields');

export type Decoded<C> = C extends ICodec<infer T> ? T : never;
type ValueOf<F> = F extends IField<infer T> ? T : never;
export type Shape<Fields> = {
  [
    Name in keyof Fields as Fields[Name] extends IField<unknown, true>
      ? Name
      : never
  ]: ValueOf<Fields[Name]>;
} & { [Name in keyof Fields]?: ValueOf<Fields[Name]> } & {
  [UNKNOWN]?: IUnknownField[];
};

function integer(wire: number, bits: number): ICodec<number> {
  const bound = 2 ** (bits - 1);
  return {
    wire,
    read(reader) {
      const value = reader.zigzag();
      if (value < -bound || value >= bound) {
        throw malformed('a number in its metadata is too large');
      }
      return value;
    },
    write: (writer, value) => writer.zigzag(value)
  };
}

export const i16 = integer(Wire.i16, 16);
export const i32 = integer(Wire.i32, 32);
export const i64 = integer(Wire.i64, 64);

export const i8: ICodec<number> = {
  wire: Wire.i8,
  read: reader => (reader.byte() << 24) >> 24,
  write: (writer, value) => writer.byte(value)
};

export const binary: ICodec<Uint8Array> = {
  wire: Wire.binary,
  read: reader => reader.take(reader.varint()),
  write(writer, value) {
    writer.varint(value.length);
    writer.raw(value);
  }
};

const strictUtf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

export const string: ICodec<string> = {
  wire: Wire.binary,
  read(reader) {
    const bytes = binary.read(reader);
    try {
      return strictUtf8.decode(bytes);
    } catch {
      throw malformed('a name in its metadata is not UTF-8');
    }
  },
  write: (writer, value) => binary.write(writer, utf8(value))
};

export function list<T>(item: ICodec<T>): ICodec<T[]> {
  return {
    wire: Wire.list,
    read(reader) {
      const { wire, length } = reader.listHeader();
      if (length > 0 && wire !== item.wire) {
        throw malformed('a list in its metadata has the wrong type');
      }
      reader.payFor(wire, length);
      const items: T[] = [];
      while (items.length < length) {
        items.push(item.read(reader));
      }
      return items;
    },
    write(writer, items) {
      writer.listHeader(item.wire, items.length);
      items.forEach(value => item.write(writer, value));
    }
  };
}

export function required<T>(id: number, codec: ICodec<T>): IField<T, true> {
  return { id, codec, required: true };
}

export function optional<T>(id: number, codec: ICodec<T>): IField<T, false> {
  return { id, codec, required: false };
}

export function flag(id: number): IField<boolean, false> {
  return { id, required: false };
}

/** Declare the fields in the order of their ids, as canonical Thrift writes them. */
export function struct<Fields extends Record<string, IField>>(
  declaration: Fields
): ICodec<Shape<Fields>> {
  type Struct = Record<string, unknown> & { [UNKNOWN]?: IUnknownField[] };
  const fields = Object.entries(declaration).map(
    ([name, { id, codec, required }]) => ({ name, id, codec, required })
  );
  const requiredFields = fields.filter(field => field.required);
  const byId = new Map(fields.map(field => [field.id, field]));

  function read(reader: CompactReader): Struct {
    const value: Struct = {};
    for (let header, id = 0; (header = reader.byte()) !== Wire.stop;) {
      const wire = header & 15;
      id = header >> 4 === 0 ? i16.read(reader) : id + (header >> 4);
      const field = byId.get(id);
      if (field?.codec?.wire === wire) {
        value[field.name] = field.codec.read(reader);
      } else if (field && !field.codec && isBooleanWire(wire)) {
        value[field.name] = wire === Wire.true;
      } else {
        const start = reader.position;
        reader.skipField(wire);
        // As in Thrift itself, a known id of another type is dropped.
        if (EXTENSION_IDS.includes(id)) {
          reader.droppedExtension = true;
        } else if (!field) {
          reader.payFor(Wire.struct, 1);
          const bytes = reader.bytes.subarray(start, reader.position);
          checkLimit(
            'metadata field count',
            (value[UNKNOWN] ??= []).push({ id, wire, bytes })
          );
        }
      }
    }
    for (const { name } of requiredFields) {
      if (value[name] === undefined) {
        throw malformed(`its metadata lacks the field ${name}`);
      }
    }
    return value;
  }

  function write(writer: CompactWriter, value: Struct): void {
    const unknown = value[UNKNOWN] ?? [];
    let previousId = 0;
    let next = 0;
    const writeUnknownBelow = (limit: number): void => {
      for (; next < unknown.length && unknown[next].id < limit; next++) {
        const { id, wire, bytes } = unknown[next];
        writer.fieldHeader(id, previousId, wire);
        writer.raw(bytes);
        previousId = id;
      }
    };
    for (const { name, id, codec } of fields) {
      const member = value[name];
      if (member !== undefined) {
        writeUnknownBelow(id);
        writer.fieldHeader(
          id,
          previousId,
          codec?.wire ?? (member ? Wire.true : Wire.false)
        );
        codec?.write(writer, member);
        previousId = id;
      }
    }
    writeUnknownBelow(Infinity);
    writer.byte(Wire.stop);
  }

  return { wire: Wire.struct, read, write } as ICodec<Shape<Fields>>;
}

/** Decode from the start of `bytes`, and say how many of them were used. */
export function decodePrefix<T>(
  codec: ICodec<T>,
  bytes: Uint8Array
): { value: T; length: number; droppedExtension: boolean } {
  const reader = new CompactReader(bytes);
  const value = codec.read(reader);
  const { position, droppedExtension } = reader;
  return { value, length: position, droppedExtension };
}

export function decode<T>(codec: ICodec<T>, bytes: Uint8Array): T {
  return codec.read(new CompactReader(bytes));
}

export function encode<T>(codec: ICodec<T>, value: T): Uint8Array {
  const writer = new CompactWriter();
  codec.write(writer, value);
  return writer.finish();
}
