import { unframe } from '../crypto/modules.js';
import type { ICryptoProvider } from '../crypto/provider.js';
import { malformed } from '../errors.js';
import { PageType, type PageHeader } from '../format/structs.js';
import type { IRange } from '../io/scanner.js';

export interface IPage extends IRange {
  type: 'data page' | 'dictionary page';
  /** How many data pages come before it. */
  ordinal: number;
  header: PageHeader;
  /** As it is stored. */
  storedHeader: Uint8Array;
  /** Decrypted, and still compressed. */
  body: Uint8Array;
  /** parquet-java leaves the levels of a V2 page outside its module. */
  hasClearLevels: boolean;
}

export const HEADER_MODULES = {
  'data page': 'data page header',
  'dictionary page': 'dictionary page header'
} as const;

/** Signed, as a page header stores it. */
export function checksum(
  crypto: ICryptoProvider,
  parts: readonly Uint8Array[]
): number {
  return parts.reduce((crc, part) => crypto.crc32(part, crc), 0) | 0;
}

export function valuesHeaderOf(header: PageHeader): {
  num_values: number;
  encoding: number;
} {
  const values =
    header.type === PageType.dictionary
      ? header.dictionary_page_header
      : header.type === PageType.dataV2
        ? header.data_page_header_v2
        : header.type === PageType.data
          ? header.data_page_header
          : undefined;
  if (
    !values ||
    header.compressed_page_size < 0 ||
    header.uncompressed_page_size < 0 ||
    values.num_values < 0
  ) {
    throw malformed('a page header is not valid');
  }
  return values;
}

export function pageName(type: IPage['type'], ordinal: number): string {
  return type === 'data page' ? `${type} ${ordinal}` : type;
}

/** C++ seals a V2 page whole. Java's levels come first, so its length prefix sits after them. */
export function clearLevelsLength(
  { data_page_header_v2: v2 }: PageHeader,
  stored: Uint8Array
): number {
  return v2 && !unframe(stored)
    ? Math.max(
        0,
        v2.repetition_levels_byte_length + v2.definition_levels_byte_length
      )
    : 0;
}
