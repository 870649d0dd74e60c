/** Stop each writing operation before each of its steps, as a kill would, and see what is left. */
import { expect, test } from 'vitest';

import { MemoryStorage } from '../../src/library/node.js';
import { inMemory, NEW_KEYS, people, READ, WRITE } from './support/files.js';

const EXTERNAL = { ...WRITE, 'key.material.store.internally': false };

class DyingStorage extends MemoryStorage {
  constructor(files, stepsLeft) {
    super(new Map(files));
    this.stepsLeft = stepsLeft;
  }

  step(action) {
    return (...args) =>
      this.stepsLeft-- > 0
        ? action(...args)
        : Promise.reject(new Error('killed'));
  }

  remove(path) {
    return this.step(() => super.remove(path))();
  }

  async create(path) {
    const file = await super.create(path);
    return {
      write: this.step(file.write),
      commit: this.step(file.commit),
      abort: file.abort
    };
  }
}

/** The files as they are left by a stop before each step, and by none. */
async function* everyStop(files, operation) {
  for (let steps = 0, isDone = false; !isDone; steps++) {
    const storage = new DyingStorage(files, steps);
    isDone = await operation(inMemory(storage).seal).then(
      () => true,
      error => (storage.stepsLeft < 0 ? false : Promise.reject(error))
    );
    yield inMemory(new MemoryStorage(storage.files));
  }
}

const STORES = [
  ['internal', WRITE],
  ['external', EXTERNAL]
];

test.each(
  STORES.flatMap(old => STORES.map(next => [old[0], next[0], old[1], next[1]]))
)('replacing %s by %s key material', async (_, __, old, next) => {
  const start = inMemory();
  await start.seal.write(people(1), 'f', old);
  const seen = [];
  for await (const { seal, files } of everyStop(start.files, seal =>
    seal.write(people(2), 'f', next)
  )) {
    seen.push((await seal.read('f', READ)).numRows);
    // A second stop, on top of whatever the first one left.
    for await (const again of everyStop(files, seal =>
      seal.encryptFile('f', 'f', next)
    )) {
      expect((await again.seal.read('f', READ)).numRows).toBe(seen.at(-1));
    }
  }
  expect(seen.join('')).toMatch(/^1+2+$/);
});

test.each(STORES)(
  'rotating a folder with %s key material',
  async (_, properties) => {
    const start = inMemory();
    const paths = ['d/a=1/f', 'd/a=2/f', 'd/g'];
    for (const path of paths) {
      await start.seal.write(people(), path, properties);
    }
    const rotate = seal =>
      seal.rotate(
        'd',
        { ...READ, 'new.key.list': NEW_KEYS },
        { rewriteFooters: true }
      );
    const opened = (seal, keys) =>
      Promise.all(
        paths.map(
          async path => (await seal.verify(path, keys, { strict: true })).ok
        )
      );
    const progress = new Set();
    for await (const { seal } of everyStop(start.files, rotate)) {
      const [byOld, byNew] = [
        await opened(seal, READ),
        await opened(seal, { 'key.list': NEW_KEYS })
      ];
      expect(byOld).toEqual(byNew.map(isNew => !isNew));
      progress.add(byNew.filter(Boolean).length);
      await rotate(seal);
      expect(await opened(seal, { 'key.list': NEW_KEYS })).toEqual([
        true,
        true,
        true
      ]);
    }
    expect([...progress]).toEqual([0, 1, 2, 3]);
  }
);

test.each([
  ['write', (seal, kms) => seal.write(people(), 'f', { ...EXTERNAL, ...kms })],
  [
    'encrypt',
    (seal, kms) => seal.encryptFile('f', 'f', { ...EXTERNAL, ...kms })
  ],
  ['decrypt', (seal, kms) => seal.decryptFile('f', 'f', kms)],
  ['rotate', (seal, kms) => seal.rotate('f', kms)]
])('a KMS that stops during %s changes nothing', async (_, operation) => {
  const kms = { 'kms.client.class': 'flaky' };
  let callsLeft = Infinity;
  const answer = value =>
    callsLeft-- > 0
      ? Promise.resolve(value)
      : Promise.reject(new Error('down'));
  const { seal, files } = inMemory();
  seal.registerKms('flaky', {
    wrapKey: key => answer(Buffer.from(key).toString('hex')),
    unwrapKey: hex => answer(Buffer.from(hex, 'hex'))
  });
  await seal.write(people(), 'f', { ...EXTERNAL, ...kms });
  const before = new Map(files);
  let failures = 0;
  for (let error = true; error; failures++) {
    expect(files).toEqual(before);
    seal.flushCaches();
    callsLeft = failures;
    error = await operation(seal, kms).then(
      () => undefined,
      error => error
    );
    expect(error?.name ?? 'KmsError').toBe('KmsError');
  }
  expect(failures).toBeGreaterThan(3);
});
