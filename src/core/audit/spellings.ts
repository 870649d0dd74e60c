/** Numbers and times that a file spells otherwise than their column does, brought to the column's spelling. */
import { textOf, utf8 } from '../bytes.js';
import { float32 } from '../codec/exact.js';
import { LETTER, SIMPLE } from './characters.js';
import type { IGroup } from './evidence.js';

type OnSpelling = (value: Uint8Array, start: number, end: number) => void;
export type Respeller = (bytes: Uint8Array, use: OnSpelling) => void;

const [SPACE, PLUS, HYPHEN, POINT, ZERO, COLON, T, Z] = utf8(' +-.0:TZ');
const CARD = { fewest: 13, most: 19, firstGroup: 4, longestGroup: 6 };
const TIME = { firstColon: 13, dateLength: 10, length: 19, longest: 36 };
const OFFSET = /^(.{10}).(.{8})(?:\.\d+)? ?([+-]\d\d):?(\d\d)?/;
/** The characters of a float of 32 bits that is written as one of 64, and how far off it is read. */
const WIDENED = { fewest: 10, most: 24, error: 1e-14 };
/** The characters of a float of 64 bits that may have more digits than tell it apart. */
const OVERLONG = { fewest: 17, most: 40 };
/** The digits of milliseconds since 1970. Fewer are within four months of its start. */
const EPOCH = { fewest: 11, most: 13 };
const BEFORE_JSON_NUMBER = utf8(':,[ "');
/** An escape that ends in a letter: a terminal's colour, or a line break within a string. */
const ESCAPE = { end: /(\[[\d;]*m|\\[nrt])$/, last: utf8('mnrt'), longest: 24 };
const CALL = { name: utf8('datetime.'), longest: 64 };
const CALL_FIELDS = /^date(?:time)?\((\d{4}(?:,\s*\d\d?\b){2,5})/;
const MIDNIGHT = utf8(' 00:00:00');

export function isDigit(byte: number): boolean {
  return byte >= ZERO && byte <= ZERO + 9;
}

function isInWord(byte: number): boolean {
  return SIMPLE[byte] % 4 === LETTER;
}

function followsWord(bytes: Uint8Array, at: number): boolean {
  const from = Math.max(0, at - ESCAPE.longest);
  return (
    isInWord(bytes[at - 1]) &&
    !(
      ESCAPE.last.includes(bytes[at - 1]) &&
      ESCAPE.end.test(textOf(bytes.subarray(from, at)))
    )
  );
}

function afterDigits(bytes: Uint8Array, at: number): number {
  while (at < bytes.length && isDigit(bytes[at])) {
    at++;
  }
  return at;
}

/** Exact up to 15 digits, and much quicker than by way of a string. */
function valueOf(bytes: Uint8Array, start: number, end: number): number {
  let value = 0;
  for (let at = start; at < end; at++) {
    value = 10 * value + bytes[at] - ZERO;
  }
  return value;
}

function eachFraction(
  bytes: Uint8Array,
  use: (start: number, point: number, end: number) => void
): void {
  for (let point = 0; (point = bytes.indexOf(POINT, point + 1)) > 0;) {
    const end = afterDigits(bytes, point + 1);
    if (end > point + 1 && !isInWord(bytes[end])) {
      let start = point;
      while (isDigit(bytes[start - 1])) {
        start--;
      }
      if (start < point && !followsWord(bytes, start)) {
        use(start, point, end);
      }
    }
  }
}

/** 1234.5600 is 1234.56. */
const paddedFractions: Respeller = (bytes, use) =>
  eachFraction(bytes, (start, point, end) => {
    let last = end;
    while (bytes[last - 1] === ZERO) {
      last--;
    }
    if (last < end && last > point + 1) {
      use(bytes.subarray(start, last), start, end);
    }
  });

/** Three zeros or nines in a row, as a short fraction has once it is written at length. */
function isNearlyRound(bytes: Uint8Array, point: number, end: number): boolean {
  for (let at = point + 3; at < end; at++) {
    const digit = bytes[at];
    if (
      digit === bytes[at - 1] &&
      digit === bytes[at - 2] &&
      (digit === ZERO || digit === ZERO + 9)
    ) {
      return true;
    }
  }
  return false;
}

/** pandas writes ten decimals to JSON, so 7654321.1 as 7654321.0999999996, which is the same float. */
const overlongFloats: Respeller = (bytes, use) =>
  eachFraction(bytes, (start, point, end) => {
    if (
      end - start >= OVERLONG.fewest &&
      end - start <= OVERLONG.most &&
      isNearlyRound(bytes, point, end)
    ) {
      const value = Number(textOf(bytes.subarray(start, end)));
      use(utf8(String(value)), start, end);
    }
  });

/** Python and JSON have no floats of 32 bits, so they write such a 1234.56 as 1234.56005859375. */
const widenedFloats: Respeller = (bytes, use) =>
  eachFraction(bytes, (start, point, end) => {
    if (end - start >= WIDENED.fewest && end - start <= WIDENED.most) {
      const unit = 10 ** (point + 1 - end);
      const value =
        valueOf(bytes, start, point) + valueOf(bytes, point + 1, end) * unit;
      const single = Math.fround(value);
      if (Math.abs(single - value) < unit + WIDENED.error * value) {
        use(utf8(float32(single)), start, end);
      }
    }
  });

/** 4111 1111 1111 1111 is 4111111111111111, as it is with hyphens. */
const groupedDigits: Respeller = (bytes, use) => {
  const digits = new Uint8Array(CARD.most + CARD.longestGroup);
  for (let start = 0, end: number; start < bytes.length; start = end + 1) {
    end = afterDigits(bytes, start);
    if (end - start !== CARD.firstGroup || followsWord(bytes, start)) {
      continue;
    }
    const separator = bytes[end];
    let [from, to, count] = [start, end, 0];
    while (to > from && to - from <= CARD.longestGroup && count < CARD.most) {
      while (from < to) {
        digits[count++] = bytes[from++];
      }
      if (count >= CARD.fewest && !isInWord(bytes[to])) {
        use(digits.subarray(0, count), start, to);
      }
      if (
        bytes[to] === separator &&
        (separator === SPACE || separator === HYPHEN)
      ) {
        to = afterDigits(bytes, ++from);
      }
    }
  }
};

function inUtc(time: Uint8Array): Uint8Array | undefined {
  const [, date, clock, hours, minutes = '00'] =
    OFFSET.exec(textOf(time)) ?? ([] as string[]);
  const instant = Date.parse(`${date}T${clock}${hours}:${minutes}`);
  return Number.isNaN(instant)
    ? undefined
    : utf8(new Date(instant).toISOString());
}

/** ISO 8601's T and Z go, a time with an offset is also taken in UTC, and midnight is a date. */
const isoTimes: Respeller = (bytes, use) => {
  const plain = new Uint8Array(TIME.length);
  const tell = (time: Uint8Array | undefined, start: number): void => {
    if (time) {
      plain.set(time.subarray(0, TIME.length));
      plain[TIME.dateLength] = SPACE;
      const isDate = MIDNIGHT.every(
        (byte, at) => plain[TIME.dateLength + at] === byte
      );
      use(
        isDate ? plain.subarray(0, TIME.dateLength) : plain,
        start,
        start + TIME.length
      );
    }
  };
  for (let colon = 0; (colon = bytes.indexOf(COLON, colon + 1)) > 0;) {
    const start = colon - TIME.firstColon;
    if (
      bytes[colon + 3] === COLON &&
      bytes[start + 4] === HYPHEN &&
      bytes[start + 7] === HYPHEN &&
      isDigit(bytes[start])
    ) {
      const time = bytes.subarray(start, start + TIME.longest);
      if (time[TIME.dateLength] === T || time[TIME.length] === Z) {
        tell(time, start);
      }
      if (
        time.includes(PLUS, TIME.length) ||
        time.includes(HYPHEN, TIME.length)
      ) {
        tell(inUtc(time), start);
      }
    }
  }
};

/** pandas writes dates and times to JSON as milliseconds since 1970. */
const epochTimes: Respeller = (bytes, use) => {
  // Every long run of digits holds one of the bytes that this steps on.
  for (let at = 0; at < bytes.length; at += EPOCH.fewest) {
    let start = at;
    while (isDigit(bytes[at]) && isDigit(bytes[start - 1])) {
      start--;
    }
    const end = (at = afterDigits(bytes, at));
    const before = bytes[start - 1 - Number(bytes[start - 1] === HYPHEN)];
    if (
      end - start >= EPOCH.fewest &&
      end - start <= EPOCH.most &&
      BEFORE_JSON_NUMBER.includes(before) &&
      !isInWord(bytes[end])
    ) {
      const sign = bytes[start - 1] === HYPHEN ? -1 : 1;
      const time = new Date(sign * valueOf(bytes, start, end));
      isoTimes(utf8(time.toISOString()), value => use(value, start, end));
    }
  }
};

/** Python prints a date as `datetime.date(1980, 1, 2)`, and leaves out seconds that are 0. */
const pythonTimes: Respeller = (bytes, use) => {
  const { name, longest } = CALL;
  for (let point = 0; (point = bytes.indexOf(POINT, point + 1)) > 0;) {
    const start = point + 1 - name.length;
    if (
      bytes[start] === name[0] &&
      name.every((byte, at) => bytes[start + at] === byte)
    ) {
      const call = CALL_FIELDS.exec(
        textOf(bytes.subarray(point + 1, point + longest))
      );
      if (call) {
        const [year, month, day, hour = '00', minute = '00', second = '00'] =
          call[1].split(',').map(field => field.trim().padStart(2, '0'));
        isoTimes(
          utf8(`${year}-${month}-${day}T${hour}:${minute}:${second}`),
          value => use(value, start, point + 1 + call[0].length)
        );
      }
    }
  }
};

/** Each is a pass over the text, so only those run that can find one of these values. */
export function respellersFor(
  groups: readonly IGroup[],
  hasSingles: boolean
): Respeller[] {
  const sought = groups.filter(({ needs }) => needs !== 'never');
  const numbers = sought.filter(({ kind }) => kind === 'number');
  // A fraction has no rank, which leaves its group without a greatest.
  const hasFractions = numbers.some(({ greatest }) => Number.isNaN(greatest));
  const hasCards = numbers.some(
    ({ width, greatest }) =>
      width >= CARD.fewest || greatest >= 10 ** (CARD.fewest - 1)
  );
  return [
    ...(hasFractions ? [paddedFractions, overlongFloats] : []),
    ...(hasFractions && hasSingles ? [widenedFloats] : []),
    ...(hasCards ? [groupedDigits] : []),
    ...(sought.some(({ kind }) => kind === 'date')
      ? [isoTimes, epochTimes, pythonTimes]
      : [])
  ];
}

const NAME_SIGNS = new Set(utf8('_.,()-'));

/** A name's spaces cannot be told from a value's own hyphens and dots, so both sides lose them all. */
export function withoutNameSigns(bytes: Uint8Array): Uint8Array {
  return bytes.map(byte => (NAME_SIGNS.has(byte) ? SPACE : byte));
}
