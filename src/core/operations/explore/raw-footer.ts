import { bytesToHex } from '@noble/hashes/utils.js';

import { textOf } from '../../bytes.js';
import type { ParquetFile } from '../../file/parquet-file.js';
import { attempt } from '../../findings.js';
import { FileCryptoMetaData } from '../../format/structs.js';
import { decode } from '../../format/thrift.js';
import { parseObject } from '../../json.js';

const LONGEST_TEXT = 4096;
const LONGEST_HEX = 32;

function showBytes(bytes: Uint8Array): unknown {
  const text = textOf(bytes.subarray(0, LONGEST_TEXT));
  const [shown, limit] = /[\p{Cc}\ufffd]/u.test(text)
    ? [`0x${bytesToHex(bytes.subarray(0, LONGEST_HEX))}`, LONGEST_HEX]
    : [text, LONGEST_TEXT];
  return bytes.length > limit
    ? `${shown}… (${bytes.length} bytes)`
    : (parseObject(shown) ?? shown);
}

/** The footer's Thrift structures as JSON text, with the column metadata that the keys open. */
export async function rawFooter(file: ParquetFile): Promise<string> {
  const { mode, metadata } = file.footer;
  const crypto =
    mode === 'encrypted'
      ? await attempt(async () => decode(FileCryptoMetaData, file.tail.bytes))
      : undefined;
  const row_groups = [];
  for (const [rowGroup, group] of (metadata?.row_groups ?? []).entries()) {
    const columns = group.columns.map(async (entry, column) => ({
      ...entry,
      decrypted_column_metadata:
        entry.encrypted_column_metadata &&
        (await attempt(() => file.chunk(rowGroup, column))).value?.meta
    }));
    row_groups.push({ ...group, columns: await Promise.all(columns) });
  }
  const tree = {
    FileCryptoMetaData: crypto?.value,
    FileMetaData: metadata && { ...metadata, row_groups }
  };
  return JSON.stringify(
    tree,
    function (this: Record<string, unknown>, name: string, value: unknown) {
      return this[name] instanceof Uint8Array ? showBytes(this[name]) : value;
    }
  );
}
