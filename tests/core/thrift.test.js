import fc from 'fast-check';
import { expect, test } from 'vitest';

import { FormatError } from '../../src/core/errors.js';
import {
  binary,
  decode,
  encode,
  flag,
  i8,
  i16,
  i32,
  i64,
  list,
  optional,
  required,
  string,
  struct
} from '../../src/core/format/thrift.js';

fc.configureGlobal({ seed: 1, numRuns: 500 });

const Inner = struct({ on: flag(1), text: optional(2, string) });
const Newer = struct({
  id: required(1, i64),
  on: flag(2),
  tiny: optional(3, i8),
  bytes: optional(4, binary),
  short: optional(20, i16),
  inner: optional(21, list(Inner)),
  last: optional(300, i32)
});
const Older = struct({ id: required(1, i64), short: optional(20, i16) });

const record = (fields, requiredKeys = []) =>
  fc.record(fields, { requiredKeys, noNullPrototype: true });
const values = record(
  {
    id: fc.integer({ min: -(2 ** 52) + 1, max: 2 ** 52 - 1 }),
    on: fc.boolean(),
    tiny: fc.integer({ min: -128, max: 127 }),
    bytes: fc.uint8Array(),
    short: fc.integer({ min: -32768, max: 32767 }),
    inner: fc.array(
      record({ on: fc.boolean(), text: fc.string({ unit: 'binary' }) }),
      { maxLength: 20 }
    ),
    last: fc.integer()
  },
  ['id']
);

test('the encoding is that of the compact protocol', () => {
  const bytes = encode(Newer, {
    id: -2,
    on: false,
    short: 300,
    inner: [{ text: 'a' }]
  });
  expect(Buffer.from(bytes).toString('hex')).toBe(
    '1603' + '12' + '0428d804' + '191c28016100' + '00'
  );
});

test('values come back', () => {
  fc.assert(
    fc.property(
      values,
      value => void expect(decode(Newer, encode(Newer, value))).toEqual(value)
    )
  );
});

test('fields that a declaration does not know are written back in place', () => {
  fc.assert(
    fc.property(values, value => {
      const changed = { ...decode(Older, encode(Newer, value)), short: 7 };
      expect(encode(Older, changed)).toEqual(
        encode(Newer, { ...value, short: 7 })
      );
    })
  );
});

test('every truncation is a FormatError', () => {
  fc.assert(
    fc.property(values, fc.nat(), (value, cut) => {
      const bytes = encode(Newer, value);
      expect(() =>
        decode(Newer, bytes.subarray(0, cut % bytes.length))
      ).toThrow(FormatError);
    })
  );
});
