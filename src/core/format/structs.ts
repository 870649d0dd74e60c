/** The parts of `parquet.thrift` that we read or change, under its own names. */
import {
  binary,
  flag,
  i8,
  i16,
  i32,
  i64,
  list,
  optional,
  required,
  string,
  struct,
  type Decoded
} from './thrift.js';

export const PHYSICAL_TYPES = [
  'BOOLEAN',
  'INT32',
  'INT64',
  'INT96',
  'FLOAT',
  'DOUBLE',
  'BYTE_ARRAY',
  'FIXED_LEN_BYTE_ARRAY'
];
export const CODECS = [
  'UNCOMPRESSED',
  'SNAPPY',
  'GZIP',
  'LZO',
  'BROTLI',
  'LZ4',
  'ZSTD',
  'LZ4_RAW'
];
export const UNCOMPRESSED = 0;
export const REPEATED = 2;
export const PageType = { data: 0, dictionary: 2, dataV2: 3 } as const;

const Empty = struct({});

const Temporal = struct({
  isAdjustedToUTC: flag(1),
  unit: required(
    2,
    struct({
      MILLIS: optional(1, Empty),
      MICROS: optional(2, Empty),
      NANOS: optional(3, Empty)
    })
  )
});

const LogicalType = struct({
  STRING: optional(1, Empty),
  MAP: optional(2, Empty),
  LIST: optional(3, Empty),
  ENUM: optional(4, Empty),
  DECIMAL: optional(
    5,
    struct({ scale: required(1, i32), precision: required(2, i32) })
  ),
  DATE: optional(6, Empty),
  TIME: optional(7, Temporal),
  TIMESTAMP: optional(8, Temporal),
  INTEGER: optional(
    10,
    struct({ bitWidth: required(1, i8), isSigned: flag(2) })
  ),
  UNKNOWN: optional(11, Empty),
  JSON: optional(12, Empty),
  BSON: optional(13, Empty),
  UUID: optional(14, Empty),
  FLOAT16: optional(15, Empty),
  VARIANT: optional(16, Empty),
  GEOMETRY: optional(17, Empty),
  GEOGRAPHY: optional(18, Empty),
  FILE: optional(19, Empty)
});

const SchemaElement = struct({
  type: optional(1, i32),
  type_length: optional(2, i32),
  repetition_type: optional(3, i32),
  name: required(4, string),
  num_children: optional(5, i32),
  converted_type: optional(6, i32),
  scale: optional(7, i32),
  precision: optional(8, i32),
  field_id: optional(9, i32),
  logicalType: optional(10, LogicalType)
});
export type SchemaElement = Decoded<typeof SchemaElement>;

const Statistics = struct({
  max: optional(1, binary),
  min: optional(2, binary),
  null_count: optional(3, i64),
  distinct_count: optional(4, i64),
  max_value: optional(5, binary),
  min_value: optional(6, binary),
  is_max_value_exact: flag(7),
  is_min_value_exact: flag(8),
  nan_count: optional(9, i64)
});
export type Statistics = Decoded<typeof Statistics>;

// Declared as strings, but pyarrow stores any bytes here.
const KeyValue = struct({
  key: required(1, binary),
  value: optional(2, binary)
});
export type KeyValue = Decoded<typeof KeyValue>;

const PageEncodingStats = struct({
  page_type: required(1, i32),
  encoding: required(2, i32),
  count: required(3, i32)
});
export type PageEncodingStats = Decoded<typeof PageEncodingStats>;

export const ColumnMetaData = struct({
  type: required(1, i32),
  encodings: required(2, list(i32)),
  path_in_schema: required(3, list(binary)),
  codec: required(4, i32),
  num_values: required(5, i64),
  total_uncompressed_size: required(6, i64),
  total_compressed_size: required(7, i64),
  key_value_metadata: optional(8, list(KeyValue)),
  data_page_offset: required(9, i64),
  index_page_offset: optional(10, i64),
  dictionary_page_offset: optional(11, i64),
  statistics: optional(12, Statistics),
  encoding_stats: optional(13, list(PageEncodingStats)),
  bloom_filter_offset: optional(14, i64),
  bloom_filter_length: optional(15, i32)
});
export type ColumnMetaData = Decoded<typeof ColumnMetaData>;

const ColumnCryptoMetaData = struct({
  ENCRYPTION_WITH_FOOTER_KEY: optional(1, Empty),
  ENCRYPTION_WITH_COLUMN_KEY: optional(
    2,
    struct({
      path_in_schema: required(1, list(binary)),
      key_metadata: optional(2, binary)
    })
  )
});

const ColumnChunk = struct({
  file_path: optional(1, binary),
  file_offset: optional(2, i64),
  meta_data: optional(3, ColumnMetaData),
  offset_index_offset: optional(4, i64),
  offset_index_length: optional(5, i32),
  column_index_offset: optional(6, i64),
  column_index_length: optional(7, i32),
  crypto_metadata: optional(8, ColumnCryptoMetaData),
  encrypted_column_metadata: optional(9, binary)
});
export type ColumnChunk = Decoded<typeof ColumnChunk>;

const SortingColumn = struct({
  column_idx: required(1, i32),
  descending: flag(2),
  nulls_first: flag(3)
});

const RowGroup = struct({
  columns: required(1, list(ColumnChunk)),
  total_byte_size: required(2, i64),
  num_rows: required(3, i64),
  sorting_columns: optional(4, list(SortingColumn)),
  file_offset: optional(5, i64),
  total_compressed_size: optional(6, i64),
  ordinal: optional(7, i16)
});
export type RowGroup = Decoded<typeof RowGroup>;

const AesParameters = struct({
  aad_prefix: optional(1, binary),
  aad_file_unique: optional(2, binary),
  supply_aad_prefix: flag(3)
});
export type AesParameters = Decoded<typeof AesParameters>;

const EncryptionAlgorithm = struct({
  AES_GCM_V1: optional(1, AesParameters),
  AES_GCM_CTR_V1: optional(2, AesParameters)
});
export type Algorithm = 'AES_GCM_V1' | 'AES_GCM_CTR_V1';

export const FileMetaData = struct({
  version: required(1, i32),
  schema: required(2, list(SchemaElement)),
  num_rows: required(3, i64),
  row_groups: required(4, list(RowGroup)),
  key_value_metadata: optional(5, list(KeyValue)),
  created_by: optional(6, binary),
  column_orders: optional(7, list(struct({ TYPE_ORDER: optional(1, Empty) }))),
  encryption_algorithm: optional(8, EncryptionAlgorithm),
  footer_signing_key_metadata: optional(9, binary)
});
export type FileMetaData = Decoded<typeof FileMetaData>;

export const FileCryptoMetaData = struct({
  encryption_algorithm: required(1, EncryptionAlgorithm),
  key_metadata: optional(2, binary)
});
export type FileCryptoMetaData = Decoded<typeof FileCryptoMetaData>;

const ValuesPageHeader = struct({
  num_values: required(1, i32),
  encoding: required(2, i32)
});

export const PageHeader = struct({
  type: required(1, i32),
  uncompressed_page_size: required(2, i32),
  compressed_page_size: required(3, i32),
  crc: optional(4, i32),
  data_page_header: optional(
    5,
    struct({
      num_values: required(1, i32),
      encoding: required(2, i32),
      definition_level_encoding: optional(3, i32),
      repetition_level_encoding: optional(4, i32)
    })
  ),
  dictionary_page_header: optional(7, ValuesPageHeader),
  data_page_header_v2: optional(
    8,
    struct({
      num_values: required(1, i32),
      encoding: required(4, i32),
      definition_levels_byte_length: required(5, i32),
      repetition_levels_byte_length: required(6, i32)
    })
  )
});
export type PageHeader = Decoded<typeof PageHeader>;

export const OffsetIndex = struct({
  page_locations: required(
    1,
    list(
      struct({
        offset: required(1, i64),
        compressed_page_size: required(2, i32),
        first_row_index: required(3, i64)
      })
    )
  )
});
export type OffsetIndex = Decoded<typeof OffsetIndex>;

export const BloomFilterHeader = struct({ numBytes: required(1, i32) });
