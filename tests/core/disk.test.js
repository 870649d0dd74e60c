import { closeSync, fstatSync, openSync } from 'node:fs';
import { mkdtemp, readdir, rm, truncate, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';

import { afterEach, beforeEach, expect, test } from 'vitest';

import { NodeStorage } from '../../src/node/storage.js';
import { failure } from './support/files.js';

let folder;
beforeEach(async () => void (folder = await mkdtemp(join(tmpdir(), 'seal-'))));
afterEach(() => rm(folder, { recursive: true }));

test('a write that is under way when its file is abandoned reaches no other file', async () => {
  const file = await new NodeStorage().create(join(folder, 'f'), {});
  // More parts than one system call takes.
  const writing = file.write(Array(2000).fill(new Uint8Array(2 ** 17)));
  const ended = Promise.allSettled([writing, setTimeout(5).then(file.abort)]);
  // One of these would get the descriptor, had that become free.
  const others = [];
  for (let index = 0; index < 20; index++) {
    others.push(openSync(join(folder, `other-${index}`), 'w'));
    await setTimeout(2);
  }
  await ended;
  expect(others.map(other => fstatSync(other).size)).toEqual(Array(20).fill(0));
  others.forEach(closeSync);
  expect(await readdir(folder)).toHaveLength(20);
});

test('a file that shrinks while it is open is an error, not a short read', async () => {
  const path = join(folder, 'f');
  await writeFile(path, new Uint8Array(100));
  const file = await new NodeStorage().open(path);
  await truncate(path, 50);
  expect((await failure(file.read(40, 20))).message).toContain(
    'changed while it was being read'
  );
  await file.close();
});
