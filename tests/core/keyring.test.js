/** Tabs that share one saved keyring. */
import { deserialize, serialize } from 'node:v8';

import { beforeEach, expect, test, vi } from 'vitest';

import { Keyring } from '../../src/lab/keys/keyring.js';
import { SavedKeyring } from '../../src/lab/keys/saved-keyring.js';

const entry = (id, byte) => ({ id, key: new Uint8Array(16).fill(byte) });
let identities = 0;
const engine = {
  run: async (operation, { keyring, file }) =>
    ({
      newIdentity: () => ({ recipient: `age${++identities}` }),
      encryptKeyring: () => serialize(keyring).toString('base64'),
      openKeyring: () =>
        deserialize(Buffer.from(Buffer.from(file).toString(), 'base64'))
    })[operation]()
};

function tab() {
  const keyring = new Keyring();
  const saved = new SavedKeyring(keyring, engine);
  return {
    keyring,
    saved,
    versions: () => keyring.keys.map(({ id, key }) => `${id}:${key[0]}`),
    lock: () => [saved.lock(), keyring.clear()]
  };
}

let first;
beforeEach(async () => {
  const items = new Map();
  vi.stubGlobal('localStorage', {
    getItem: name => items.get(name) ?? null,
    setItem: (name, value) => items.set(name, value),
    removeItem: name => items.delete(name)
  });
  first = tab();
  first.keyring.add([entry('k1', 5), entry('k2', 6)], 'refuse');
  await first.saved.save('phrase');
});

test.each([
  ['oldest', false, ['k1:5', 'k1:1', 'k2:6']],
  ['oldest', true, ['k1:5', 'k1:1', 'k2:6']],
  ['newest', false, ['k1:1', 'k1:5', 'k2:6']],
  ['newest', true, ['k1:1', 'k1:5', 'k2:6']]
])(
  'a key added as %s (while locked: %s) keeps its place',
  async (place, isLocked, order) => {
    if (isLocked) {
      first.lock();
    }
    first.keyring.add([entry('k1', 1)], place);
    await first.saved.unlock('phrase');
    expect(first.versions()).toEqual(order);
    await first.saved.save();
    first.lock();
    await first.saved.unlock('phrase');
    expect(first.versions()).toEqual(order);
  }
);

test('a key generated while locked, under a saved id, is its newest version throughout', async () => {
  first.lock();
  first.keyring.generate('k1', 128);
  const order = [first.versions()[0], 'k1:5', 'k2:6'];
  await first.saved.unlock('phrase');
  expect(first.versions()).toEqual(order);
  await first.saved.save();
  first.lock();
  await first.saved.unlock('phrase');
  expect(first.versions()).toEqual(order);
});

test('a removed key does not return from another tab', async () => {
  const second = tab();
  await second.saved.unlock('phrase');
  await first.saved.forget(entry('k2', 6));
  second.keyring.add([entry('k3', 7)], 'refuse');
  await second.saved.save();
  await first.saved.refresh();
  expect([first.versions(), second.versions()]).toEqual(
    Array(2).fill(['k1:5', 'k3:7'])
  );
});

test('clearing the browser’s data removes no key from a tab that has it', async () => {
  first.saved.delete();
  await first.saved.refresh();
  await first.saved.save();
  expect(first.versions()).toEqual(['k1:5', 'k2:6']);
});

test('all tabs have one identity, and a locked one has none', async () => {
  const { recipient } = first.saved.identity;
  const second = tab();
  await second.saved.unlock('phrase');
  await second.saved.save();
  await first.saved.refresh();
  expect(first.saved.identity).toEqual({ recipient });
  first.lock();
  expect(first.saved.identity).toBeUndefined();
});
