/** The bytes of Thrift's compact protocol. `thrift.ts` gives them types. */
import { allocate } from '../bytes.js';
import { FormatError, malformed } from '../errors.js';
import { checkLimit } from '../limits.js';

export const Wire = {
  stop: 0,
  true: 1,
  false: 2,
  i8: 3,
  i16: 4,
  i32: 5,
  i64: 6,
  double: 7,
  binary: 8,
  list: 9,
  set: 10,
  map: 11,
  struct: 12,
  uuid: 13
} as const;

const FIXED_SIZES: Record<number, number | undefined> = {
  [Wire.true]: 1,
  [Wire.false]: 1,
  [Wire.i8]: 1,
  [Wire.double]: 8,
  [Wire.uuid]: 16
};
const LONGEST_VARINT = 10;
/** What any structure may decode to, beyond what its size pays for. */
const ALLOWANCE = 2 ** 20;
/** About the fewest bytes that real files spend on an entry, of the kinds that take much memory. */
const ENTRY_COSTS: Record<number, number | undefined> = {
  [Wire.struct]: 8,
  [Wire.binary]: 4
};

/** More bytes might have completed the structure. */
export class EndOfInput extends FormatError {
  constructor() {
    super('malformed', malformed('its metadata ends too early').message);
  }
}

export function isBooleanWire(wire: number): boolean {
  return wire === Wire.true || wire === Wire.false;
}

export class CompactReader {
  position = 0;
  droppedExtension = false;

  private _spent = 0;

  constructor(readonly bytes: Uint8Array) {}

  /** All lists share one budget: a byte can stand for an entry that takes a hundred in memory. */
  payFor(wire: number, count: number): void {
    this._spent += count * (ENTRY_COSTS[wire] ?? 1);
    if (this._spent > ALLOWANCE + this.bytes.length) {
      throw new FormatError(
        'limit',
        `The metadata has more entries than its ${this.bytes.length} bytes can describe. The file is damaged: restore it from a good copy.`
      );
    }
  }

  byte(): number {
    if (this.position >= this.bytes.length) {
      throw new EndOfInput();
    }
    return this.bytes[this.position++];
  }

  take(length: number): Uint8Array {
    if (length > this.bytes.length - this.position) {
      throw new EndOfInput();
    }
    return this.bytes.subarray(this.position, (this.position += length));
  }

  /** Inexact from 2^53 on, which callers that need the value refuse. */
  varint(): number {
    let value = 0;
    for (
      let count = 0, scale = 1;
      count < LONGEST_VARINT;
      count++, scale *= 128
    ) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) {
        return value;
      }
    }
    throw malformed('a number in its metadata has no end');
  }

  zigzag(): number {
    const value = this.varint();
    if (value > Number.MAX_SAFE_INTEGER) {
      throw malformed('a number in its metadata is too large');
    }
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }

  listHeader(): { wire: number; length: number } {
    const header = this.byte();
    const length = header >> 4 === 15 ? this.varint() : header >> 4;
    checkLimit('metadata list length', length);
    return { wire: header & 15, length };
  }

  /** Pass over a field's value. A boolean field has none: its header holds it. */
  skipField(wire: number, depth = 0): void {
    if (!isBooleanWire(wire)) {
      this._skip(wire, depth);
    }
  }

  private _skip(wire: number, depth: number): void {
    checkLimit('metadata nesting', depth);
    switch (wire) {
      case Wire.i16:
      case Wire.i32:
      case Wire.i64:
        this.varint();
        break;
      case Wire.binary:
        this.take(this.varint());
        break;
      case Wire.list:
      case Wire.set: {
        const list = this.listHeader();
        for (let index = 0; index < list.length; index++) {
          this._skip(list.wire, depth + 1);
        }
        break;
      }
      case Wire.map: {
        const length = this.varint();
        checkLimit('metadata list length', length);
        const wires = length > 0 ? this.byte() : 0;
        for (let index = 0; index < length; index++) {
          this._skip(wires >> 4, depth + 1);
          this._skip(wires & 15, depth + 1);
        }
        break;
      }
      case Wire.struct:
        for (let header; (header = this.byte()) !== Wire.stop;) {
          if (header >> 4 === 0) {
            this.varint();
          }
          this.skipField(header & 15, depth + 1);
        }
        break;
      default: {
        const size = FIXED_SIZES[wire];
        if (size === undefined) {
          throw malformed('its metadata holds a value of no known type');
        }
        this.take(size);
      }
    }
  }
}

export class CompactWriter {
  private _bytes = allocate(64);
  private _length = 0;

  finish(): Uint8Array {
    return this._bytes.subarray(0, this._length);
  }

  byte(value: number): void {
    this._reserve(1);
    this._bytes[this._length++] = value;
  }

  raw(bytes: Uint8Array): void {
    this._reserve(bytes.length);
    this._bytes.set(bytes, this._length);
    this._length += bytes.length;
  }

  varint(value: number): void {
    for (; value >= 128; value = Math.floor(value / 128)) {
      this.byte((value % 128) | 0x80);
    }
    this.byte(value);
  }

  zigzag(value: number): void {
    this.varint(value < 0 ? -2 * value - 1 : 2 * value);
  }

  fieldHeader(id: number, previousId: number, wire: number): void {
    const delta = id - previousId;
    if (delta > 0 && delta < 16) {
      this.byte((delta << 4) | wire);
    } else {
      this.byte(wire);
      this.zigzag(id);
    }
  }

  listHeader(wire: number, length: number): void {
    this.byte((Math.min(length, 15) << 4) | wire);
    if (length >= 15) {
      this.varint(length);
    }
  }

  private _reserve(count: number): void {
    if (this._length + count > this._bytes.length) {
      const larger = allocate(2 * (this._length + count));
      larger.set(this._bytes);
      this._bytes = larger;
    }
  }
}
