/** Exact text for the types that hyparquet would round to a float or a millisecond. */
import { textOf } from '../bytes.js';
import type { IArrowTime } from '../format/arrow-schema.js';
import type { SchemaElement } from '../format/structs.js';
import { typeName } from '../report/types.js';

const INT96 = 3;
const DIGITS: Record<string, number | undefined> = {
  SECONDS: 0,
  MILLIS: 3,
  MICROS: 6,
  NANOS: 9
};
const UNIT_SIGNS = { 0: 's', 3: 'ms', 6: 'µs', 9: 'ns' };

export type Formatter = (raw: unknown) => string;

/** Decimals are stored as integers, or as big-endian two's complement. */
export function integerOf(raw: unknown): bigint {
  return raw instanceof Uint8Array
    ? BigInt.asIntN(
        8 * raw.length,
        raw.reduce((sum, byte) => (sum << 8n) | BigInt(byte), 0n)
      )
    : BigInt(raw as bigint | number | string);
}

function decimal(unscaled: bigint, scale: number): string {
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(
    scale + 1,
    '0'
  );
  const point = digits.length - scale;
  return `${unscaled < 0n ? '-' : ''}${digits.slice(0, point)}${scale > 0 ? '.' : ''}${digits.slice(point)}`;
}

/** Whole seconds, rounded down, and the rest as text in groups of three digits. */
function splitSeconds(count: bigint, digits: number): [number, string] {
  const unit = 10n ** BigInt(digits);
  const rest = ((count % unit) + unit) % unit;
  const fraction = String(rest)
    .padStart(digits, '0')
    .replace(/(000)+$/, '');
  return [Number((count - rest) / unit), rest === 0n ? '' : `.${fraction}`];
}

function wallClock(seconds: number): string | undefined {
  const date = new Date(1000 * seconds);
  return Number.isNaN(date.getTime())
    ? undefined
    : date.toISOString().slice(0, -5).replace('T', ' ');
}

/** Such as "+09:00". Where the zone is not known here, the time is shown in UTC. */
function offsetsIn(timeZone: string): (seconds: number) => string {
  if (/^[+-]\d\d:\d\d$/.test(timeZone)) {
    return () => timeZone;
  }
  try {
    const format = new Intl.DateTimeFormat('en', {
      timeZone,
      timeZoneName: 'longOffset'
    });
    return seconds =>
      /[+-]\d\d:[\d:]+$/.exec(format.format(1000 * seconds))?.[0] ?? '+00:00';
  } catch {
    return () => '+00:00';
  }
}

function timestamp(digits: number, timeZone: string | undefined): Formatter {
  const offsetAt = timeZone === undefined ? undefined : offsetsIn(timeZone);
  return raw => {
    const [seconds, fraction] = splitSeconds(integerOf(raw), digits);
    const offset = (wallClock(seconds) && offsetAt?.(seconds)) ?? '';
    const shift = offset
      .slice(1)
      .split(':')
      .reduce((sum, part, place) => sum + Number(part) * 60 ** (2 - place), 0);
    const clock = wallClock(
      seconds + (offset.startsWith('-') ? -shift : shift)
    );
    return clock
      ? clock + fraction + offset
      : `${seconds}${fraction} s after 1970`;
  };
}

/** The fewest digits that are still this 32-bit number. */
export function float32(raw: unknown): string {
  const candidates = [1, 2, 3, 4, 5, 6, 7, 8, 9].map(digits =>
    Number((raw as number).toPrecision(digits))
  );
  return String(candidates.find(short => Math.fround(short) === raw) ?? raw);
}

/** How to show a leaf's stored values, where they need more than hyparquet does. */
export function formatterFor(
  element: SchemaElement,
  arrow?: IArrowTime
): Formatter | undefined {
  const [kind, unit] = typeName(element).split(/[_(]/);
  const digits = DIGITS[unit] ?? 9;
  if (arrow?.durationDigits !== undefined) {
    const sign = UNIT_SIGNS[arrow.durationDigits];
    return raw => `${integerOf(raw)} ${sign}`;
  }
  switch (kind) {
    case 'DECIMAL': {
      const scale = element.logicalType?.DECIMAL?.scale ?? element.scale ?? 0;
      return raw => decimal(integerOf(raw), Math.min(Math.max(0, scale), 1000));
    }
    case 'DATE':
      return raw =>
        wallClock(86_400 * Number(raw))?.split(' ')[0] ??
        `${Number(raw)} days after 1970`;
    case 'TIME':
      return raw =>
        timestamp(digits, undefined)(raw).replace('1970-01-01 ', '');
    case 'TIMESTAMP': {
      const isInstant = element.logicalType?.TIMESTAMP?.isAdjustedToUTC ?? true;
      return timestamp(
        digits,
        isInstant ? (arrow?.timeZone ?? 'UTC') : undefined
      );
    }
    case 'JSON':
      return raw => (raw instanceof Uint8Array ? textOf(raw) : String(raw));
    case 'FLOAT':
      return float32;
    default:
      return element.type === INT96 ? timestamp(9, arrow?.timeZone) : undefined;
  }
}
