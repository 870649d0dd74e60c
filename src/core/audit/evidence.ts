/** What it proves to find a value in a file: everything for a card number, and nothing for a year. */
import { textOf } from '../bytes.js';
import { isNameOfPeople } from './sensitive.js';
import type { WordReader } from './words.js';

/** A label has letters and a digit or two, as "Type 2" has. A code has more digits, or an @. */
export const KINDS = ['number', 'date', 'words', 'label', 'code'] as const;
export const WIDEST = 15;

export interface IShape {
  kind: (typeof KINDS)[number];
  /** There are about 10 to this power of values like it. For words, it is their letters. */
  width: number;
  /** Its place among numbers or days, if it has one. */
  rank: number;
}

/** What one file has of a column. */
export interface IShare {
  count: number;
  /** Its different values, as fingerprints, until they are too many for categories. */
  values: Set<number>;
}

/** An encrypted column, in however many files, or a master key. */
export interface ISource {
  kind: 'column' | 'key';
  name: string;
  files: Map<string, IShare>;
  /** Its values that are too short to look for. */
  tooShort: number;
  groups: IGroup[];
  /** How many of its values another source had first. They share the fate of that one's group. */
  shared: Map<IGroup, number>;
}

/** The values of a source that have one shape. */
export interface IGroup extends Pick<IShape, 'kind' | 'width'> {
  source: ISource;
  distinct: number;
  least: number;
  greatest: number;
  /** What a file must hold: `one` value, `some` beyond chance, or `most`. Set once all are in. */
  needs: 'one' | 'some' | 'most' | 'never';
}

const SHORTEST = 4;
const LONG_NUMBER = 7;
const LONG_WORD = 12;
const LONG_PHRASE = 8;
export const FEW_CATEGORIES = 60;
/** How likely a stray text of the right shape may be to equal one of the values. */
const CHANCE = { one: 1e-5, some: 1e-2, most: 0.1 };
const FEWEST_OF_SOME = 3;
const FEWEST_OF_MOST = 5;
const MARGIN_OVER_CHANCE = 20;
const DAY_MS = 86_400_000;

/** Midnight is how a date is stored as a time, and writers drop a number's last zeros and a time's zone. */
export function asWritten(value: Uint8Array, type: string): Uint8Array {
  const spare = type.startsWith('DECIMAL')
    ? /\.0*$|(?<=\.\d*)0+$/
    : /^(TIMESTAMP|INT96)/.test(type)
      ? /( 00:00:00|\.\d+)?(\+00:00)?$/
      : undefined;
  return value.subarray(0, spare?.exec(textOf(value))?.index);
}

function isDate(value: Uint8Array): boolean {
  const isSeparator = (at: number): boolean =>
    value[at] >= 0x2d && value[at] <= 0x2f;
  return (
    ((isSeparator(4) && isSeparator(7)) ||
      (isSeparator(2) && isSeparator(5)) ||
      isSeparator(1)) &&
    /^([12]\d{3}-[01]\d-[0-3]\d|[12]\d{3}\/\d\d\/\d\d|\d\d?[-/.]\d\d?[-/.][12]\d{3})($|[T ]\d\d:)/.test(
      textOf(value.subarray(0, 14))
    )
  );
}

function numberShape(value: Uint8Array): IShape | undefined {
  let [points, digits, zeros, runs, whole] = [0, 0, 0, 0, 0];
  for (let at = value[0] === 0x2d ? 1 : 0; at < value.length; at++) {
    const digit = value[at] - 48;
    if (value[at] === 0x2e && points === 0) {
      points++;
    } else if (digit < 0 || digit > 9) {
      return undefined;
    } else {
      digits++;
      zeros = digit === 0 ? zeros + 1 : 0;
      runs += Number(value[at] !== value[at - 1]);
      whole = 10 * whole + digit;
    }
  }
  // Round numbers and thirds stand in many files.
  const width = points > 0 ? runs : zeros > 3 ? digits - zeros : digits;
  return { kind: 'number', width, rank: points > 0 ? NaN : whole };
}

/** @param words - A reader that has just read the value. */
export function shapeOf(
  value: Uint8Array,
  { count, digits, size }: WordReader
): IShape | undefined {
  const letters = size - digits;
  if (size < SHORTEST) {
    return undefined;
  }
  if (digits >= 6 && isDate(value)) {
    const rank = value.length > 10 ? NaN : Date.parse(textOf(value)) / DAY_MS;
    return { kind: 'date', width: value.length > 10 ? 8 : 5, rank };
  }
  if (letters === 0) {
    const shape = numberShape(value) ?? {
      kind: 'code',
      width:
        digits < LONG_NUMBER ? digits : digits + Math.min(3, 2 * (count - 1)),
      rank: NaN
    };
    return shape.width > SHORTEST ? shape : undefined;
  }
  if (digits > 0 || value.includes(0x40)) {
    const width = size < 6 ? size : Math.floor(2 + digits + 1.4 * letters);
    const isLabel = digits < 3 && !value.includes(0x40);
    return { kind: isLabel ? 'label' : 'code', width, rank: NaN };
  }
  const isPhrase = count > 1 && letters >= LONG_PHRASE;
  return {
    kind: 'words',
    width: isPhrase || letters >= LONG_WORD ? LONG_WORD : SHORTEST,
    rank: NaN
  };
}

/** Among the values that lie between its least and its greatest, the share that it has. */
function density({ distinct, width, least, greatest }: IGroup): number {
  return distinct / Math.min(10 ** width, greatest - least + 1 || Infinity);
}

/** Repeats count only within a file: a backup repeats every value, and makes none common. */
function isCategory({ name, files, groups }: ISource): boolean {
  const distinct = groups.reduce((sum, group) => sum + group.distinct, 0);
  if (distinct > FEW_CATEGORIES || isNameOfPeople(name)) {
    return false;
  }
  const repeated = [...files.values()].flatMap(({ count, values }) =>
    count >= 2 * values.size ? [...values] : []
  );
  return 2 * new Set(repeated).size > distinct;
}

export function needsOf(group: IGroup): IGroup['needs'] {
  const { source, kind, width, distinct } = group;
  if (source.kind === 'key') {
    return 'one';
  }
  if ((kind === 'words' || kind === 'label') && isCategory(source)) {
    return 'never';
  }
  if (kind === 'words') {
    return width === LONG_WORD ? 'one' : 'most';
  }
  const isLong = kind !== 'date' && width >= LONG_NUMBER;
  if (isLong && distinct / 10 ** width <= CHANCE.one) {
    return 'one';
  }
  if (isLong && density(group) <= CHANCE.some) {
    return 'some';
  }
  return density(group) <= CHANCE.most && !isCategory(source)
    ? 'most'
    : 'never';
}

/**
 * The groups of one source whose values are not in a file by chance.
 * @param found - How many different values of each the file holds.
 * @param tries - How many of the file's texts looked like some value.
 */
export function proven(
  source: ISource,
  found: (group: IGroup) => number,
  tries: number
): IGroup[] {
  const weak = source.groups.filter(
    ({ needs }) => needs === 'some' || needs === 'most'
  );
  const held = weak.reduce((sum, group) => sum + found(group), 0);
  const all = weak.reduce((sum, group) => sum + group.distinct, 0);
  const holdsMost = held >= FEWEST_OF_MOST && 2 * held >= all;
  return source.groups.filter(
    group =>
      found(group) > 0 &&
      (group.needs === 'one' ||
        holdsMost ||
        (group.needs === 'some' &&
          found(group) >=
            Math.max(
              FEWEST_OF_SOME,
              MARGIN_OVER_CHANCE * tries * density(group)
            )))
  );
}
