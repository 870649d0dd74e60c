import { FormatError } from './errors.js';

export const MIB = 2 ** 20;

/** Bounds on what a file may claim. Each is checked before anything is allocated. */
const LIMITS = {
  'footer size': 128 * MIB,
  'key material size': 64 * MIB,
  'page header size': 16 * MIB,
  'module size': 1024 * MIB,
  'decompressed page size': 1024 * MIB,
  'metadata list length': 1_000_000,
  'metadata field count': 256,
  'metadata nesting': 32,
  'schema nesting': 200
} as const;

/** Ordinals enter the AAD as signed 16-bit numbers. */
export const MAX_ORDINAL = 32767;

export function checkLimit(name: keyof typeof LIMITS, value: number): void {
  if (value > LIMITS[name]) {
    throw new FormatError(
      'limit',
      `The ${name} is ${value}, past the limit of ${LIMITS[name]}. The file is damaged, or must be rewritten in smaller parts.`
    );
  }
}

export function checkOrdinal(
  what: 'row groups' | 'columns' | 'pages in a column chunk',
  ordinal: number
): void {
  if (ordinal > MAX_ORDINAL) {
    throw new FormatError(
      'limit',
      `Parquet encryption can number at most ${MAX_ORDINAL + 1} ${what}, and this file has more. Read the table and write it again with fewer.`
    );
  }
}
