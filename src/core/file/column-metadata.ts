/** What the footer holds of an encrypted chunk's metadata: no more than its mode allows. */
import { concat } from '../bytes.js';
import type { ChunkCipher } from '../crypto/modules.js';
import { ColumnMetaData, type ColumnChunk } from '../format/structs.js';
import { encode } from '../format/thrift.js';
import type { FooterPlan } from './seal-footer.js';

/** What a plaintext footer may show. An allow-list: new fields may hold values. */
export function redact(meta: ColumnMetaData): ColumnMetaData {
  return {
    type: meta.type,
    encodings: meta.encodings,
    path_in_schema: meta.path_in_schema,
    codec: meta.codec,
    num_values: meta.num_values,
    total_uncompressed_size: meta.total_uncompressed_size,
    total_compressed_size: meta.total_compressed_size,
    data_page_offset: meta.data_page_offset,
    index_page_offset: meta.index_page_offset,
    dictionary_page_offset: meta.dictionary_page_offset
  };
}

/** @param sealed - The same metadata, where it has been sealed already. */
export async function protectMetadata(
  meta: ColumnMetaData,
  { footer, plaintextFooter }: FooterPlan,
  key: FooterPlan['footer'],
  cipher: ChunkCipher,
  sealed?: Uint8Array
): Promise<ColumnChunk> {
  const crypto_metadata =
    key === footer
      ? { ENCRYPTION_WITH_FOOTER_KEY: {} }
      : {
          ENCRYPTION_WITH_COLUMN_KEY: {
            path_in_schema: meta.path_in_schema,
            key_metadata: key.metadata
          }
        };
  if (key === footer && !plaintextFooter) {
    return { crypto_metadata, meta_data: meta };
  }
  return {
    crypto_metadata,
    meta_data: plaintextFooter ? redact(meta) : undefined,
    encrypted_column_metadata:
      sealed ??
      concat(await cipher.seal('column metadata', encode(ColumnMetaData, meta)))
  };
}
