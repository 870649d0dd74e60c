import { PHYSICAL_TYPES, type SchemaElement } from '../format/structs.js';

/** Parquet's older annotations, by their number. */
const CONVERTED_TYPES =
  'STRING MAP MAP LIST ENUM DECIMAL DATE TIME_MILLIS TIME_MICROS TIMESTAMP_MILLIS TIMESTAMP_MICROS UINT8 UINT16 UINT32 UINT64 INT8 INT16 INT32 INT64 JSON BSON INTERVAL'.split(
    ' '
  );

/** A leaf's type in one word, such as STRING, INT64, DECIMAL(9,2) or TIMESTAMP_NANOS. */
export function typeName({
  type = -1,
  converted_type = -1,
  logicalType = {},
  precision,
  scale
}: SchemaElement): string {
  const { INTEGER, DECIMAL, TIME, TIMESTAMP } = logicalType;
  const name =
    Object.keys(logicalType).at(0) ??
    CONVERTED_TYPES[converted_type] ??
    PHYSICAL_TYPES[type] ??
    'UNKNOWN';
  if (INTEGER) {
    return `${INTEGER.isSigned ? '' : 'U'}INT${INTEGER.bitWidth}`;
  }
  if (name === 'DECIMAL') {
    return `DECIMAL(${DECIMAL?.precision ?? precision ?? 0},${DECIMAL?.scale ?? scale ?? 0})`;
  }
  const unit = (TIME ?? TIMESTAMP)?.unit;
  return unit ? [name, ...Object.keys(unit)].join('_') : name;
}
