import { expect, test } from 'vitest';

import { inMemory, people, READ, WRITE } from './support/files.js';

test('progress rises to 1, in at most a thousand steps however many pages there are', async () => {
  const { seal } = inMemory();
  await seal.write(people(400), 'f', WRITE, { rowGroupSize: 1 });
  const steps = [];
  await seal.verify('f', READ, { onProgress: done => steps.push(done) });
  expect(steps).toEqual(steps.toSorted((a, b) => a - b));
  expect(steps.at(-1)).toBe(1);
  expect(steps.length).toBeGreaterThan(500);
  expect(steps.length).toBeLessThanOrEqual(1000);
});
