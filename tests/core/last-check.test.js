/** The check before each commit looks at what was stored, whatever the planner believed. */
import { afterEach, expect, test, vi } from 'vitest';

import * as plans from '../../src/core/keys/plan.js';
import { MemoryStorage } from '../../src/library/node.js';
import { failure, inMemory, people, WRITE } from './support/files.js';

afterEach(() => vi.restoreAllMocks());

test.each([
  ["'ssn' is plaintext", { columns: [undefined, undefined, 'k3'] }],
  ["'card' is under another key", { columns: [undefined, 'k2', 'k2'] }],
  ['its footer has another key', { footerKeyId: 'k2' }]
])('a plan by which %s never reaches the file', async (fault, slip) => {
  const { seal, files } = inMemory();
  await seal.write(people(), 'f', WRITE);
  const before = new Map(files);
  const { planEncryption } = plans;
  vi.spyOn(plans, 'planEncryption').mockImplementation((job, assignment) =>
    planEncryption(job, { ...assignment, ...slip })
  );
  for (const work of [
    () => seal.write(people(), 'f', WRITE),
    () => seal.encryptFile('f', 'g', WRITE)
  ]) {
    expect((await failure(work())).message).toContain(fault);
    expect(files).toEqual(before);
  }
});

test('a storage that knows nothing of sizes, and drops bytes, is found out', async () => {
  const storage = new MemoryStorage();
  const create = storage.create.bind(storage);
  storage.create = async path => {
    const file = await create(path);
    return {
      ...file,
      write: parts => file.write(parts.map(part => part.subarray(1))),
      commit: () => file.commit()
    };
  };
  const error = await failure(
    inMemory(storage).seal.write(people(), 'f', WRITE)
  );
  expect(error.message).toContain('bytes arrived');
});

test('a temporary file that cannot be removed is named', async () => {
  const { seal, storage } = inMemory();
  await seal.write(people(), 'f', WRITE);
  storage.create = async () => ({
    write: () => Promise.reject(new Error('full')),
    abort: () => Promise.reject(new Error("'.hidden' could not be removed"))
  });
  expect((await failure(seal.decryptFile('f', 'g', WRITE))).message).toMatch(
    /full.*'\.hidden' could not be removed/
  );
});
