import { createHash } from 'node:crypto';

import { Float64, Int32, Table, Utf8, vectorFromArray } from 'apache-arrow';

import { ParquetFile } from '../../../src/core/file/parquet-file.js';
import { memorySource } from '../../../src/core/io/memory.js';
import { startJob } from '../../../src/core/start-job.js';
import { createSeal, MemoryStorage } from '../../../src/library/node.js';
import { nodeEnvironment } from '../../../src/node/environment.js';

export const key = name =>
  createHash('sha256').update(name).digest().subarray(0, 16);
const keysNamed = prefix =>
  Object.fromEntries(
    ['k1', 'k2', 'k3'].map(id => [id, key(prefix + id).toString('base64')])
  );

export const KEYS = keysNamed('');
export const NEW_KEYS = keysNamed('new ');
export const READ = { 'key.list': KEYS };
export const WRITE = {
  ...READ,
  'footer.key': 'k1',
  'column.keys': 'k2:ssn;k3:card'
};
export const QUIET = { onNotice: () => undefined };

export function people(rows = 6, first = 0) {
  const column = (type, value) =>
    vectorFromArray(
      Array.from({ length: rows }, (_, row) => value(first + row)),
      type
    );
  return new Table({
    id: column(new Int32(), row => row),
    ssn: column(new Utf8(), row => `ssn-${row}`),
    card: column(new Float64(), row => row / 2)
  });
}

export const rowsOf = table => table.toArray().map(row => row.toJSON());

/** The library over files in memory. */
export function inMemory(storage = new MemoryStorage()) {
  return { seal: createSeal({ storage }), storage, files: storage.files };
}

export async function sealed(
  properties = WRITE,
  table = people(),
  options = {}
) {
  const { seal, files } = inMemory();
  await seal.write(table, 'f', properties, {
    rowGroupSize: 3,
    compression: 'none',
    ...QUIET,
    ...options
  });
  return files.get('f');
}

export function jobOn(storage, properties = READ, overrides = {}) {
  return startJob({ ...nodeEnvironment(), storage, ...overrides }, [
    properties
  ]);
}

export async function open(bytes, properties = READ) {
  return ParquetFile.open(
    await jobOn(new MemoryStorage(), properties),
    'f',
    memorySource(bytes)
  );
}

/** The error that a promise must end in. */
export function failure(promise) {
  return promise.then(
    () => Promise.reject(new Error('It did not fail.')),
    error => error
  );
}
