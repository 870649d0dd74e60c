/** The storage contract of `docs/architecture.md`, for every storage. */
import { randomBytes } from 'node:crypto';
import {
  chmodSync,
  linkSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

import { afterAll, beforeEach, describe, expect, test, vi } from 'vitest';

import { replaceFile, withSource } from '../../src/core/io/files.js';
import { createSeal } from '../../src/library/node.js';
import {
  failure,
  NEW_KEYS,
  people,
  READ,
  WRITE
} from '../core/support/files.js';
import { stopServers, STORAGES } from './storages.js';

const EXTERNAL = { ...WRITE, 'key.material.store.internally': false };
const ROTATE = { ...READ, 'new.key.list': NEW_KEYS };
const LARGE = randomBytes(3_600_000);
const temporary = mkdtempSync(join(tmpdir(), 'seal-'));

// JupyterLab's client logs each 404.
vi.spyOn(console, 'debug').mockImplementation(() => undefined);

afterAll(async () => {
  await stopServers();
  rmSync(temporary, { recursive: true });
});

describe.each(STORAGES)('$name', ({ make, isOnDisk }) => {
  let storage, root, disk;
  beforeEach(
    async () => void ({ storage, root, disk } = await make(temporary)),
    90_000
  );

  const at = name => `${root}/${name}`;
  const put = (name, content, options = {}) =>
    replaceFile(storage, at(name), options, sink =>
      sink.write([Buffer.from(content)])
    );
  const get = name =>
    withSource(storage, at(name), async file =>
      Buffer.from(await file.read(0, file.size))
    );
  const text = async name => String(await get(name));
  const listed = async () => (await storage.list(root)).sort();

  test('names are literal', async () => {
    const names = [
      'a1',
      'a[1]',
      'a?',
      'a*',
      'a#b',
      'a b',
      'a%20b',
      'é=ü/f',
      'p[1]/f',
      'p1/f'
    ];
    for (const name of names) {
      await put(name, name);
    }
    await put('a[1]', 'a[1]');
    await storage.remove(at('a*'));
    expect(await listed()).toEqual(names.filter(name => name !== 'a*').sort());
    for (const name of await listed()) {
      expect(await text(name)).toBe(name);
    }
    expect(await storage.list(at('p[1]'))).toEqual(['f']);
  });

  test('it tells files, folders and absence apart, as they are now', async () => {
    const kinds = () =>
      Promise.all(['d', 'd/f'].map(name => storage.kind(at(name))));
    expect(await kinds()).toEqual([null, null]);
    expect((await failure(storage.open(at('d/f')))).code).toBe('not_found');
    await storage.remove(at('d/f'));
    await put('d/f', '');
    expect(await kinds()).toEqual(['folder', 'file']);
    expect(await text('d/f')).toBe('');
    await storage.remove(at('d/f'));
    expect(await storage.kind(at('d/f'))).toBe(null);
  });

  describe.each([
    ['small', Buffer.from('new')],
    ['large', LARGE]
  ])('a %s file', (_, content) => {
    // Longer than a link, which the contents API is sent in one piece.
    const OLD = 'old'.repeat(2000);
    async function begin(name) {
      const file = await storage.create(at(name), {});
      await file.write([content.subarray(0, 2), content.subarray(2)]);
      return file;
    }

    test('appears on its commit, whole', async () => {
      await put('f', OLD);
      const file = await begin('f');
      expect(await text('f')).toBe(OLD);
      await file.commit(content.length);
      expect((await get('f')).equals(content)).toBe(true);
      expect(await listed()).toEqual(['f']);
    });

    test('leaves nothing when it is abandoned', async () => {
      await put('f', OLD);
      await (await begin('f')).abort();
      await (await begin('ssn=1/g')).abort();
      expect([await listed(), await text('f')]).toEqual([['f'], OLD]);
    });

    test('is refused if bytes are missing', async () => {
      await put('f', OLD);
      const file = await begin('f');
      expect(
        (await failure(file.commit(content.length + 1))).message
      ).toContain('bytes arrived');
      await file.abort();
      expect([await listed(), await text('f')]).toEqual([['f'], OLD]);
    });
  });

  test('a folder is encrypted, rotated and decrypted', async () => {
    const seal = createSeal({ storage });
    const quiet = { onNotice: () => undefined, compression: 'none' };
    await seal.write(people(60_000), at('d/a=1/f'), {}, quiet);
    await seal.write(people(), at('d/a=2/f'), {}, quiet);
    await seal.encryptFile(at('d'), at('e'), EXTERNAL);
    await seal.encryptFile(at('e/a=1/f'), at('e/a=1/f'), WRITE);
    await seal.rotate(at('e'), ROTATE, { rewriteFooters: true });
    expect(
      (await seal.verify(at('e'), { 'key.list': NEW_KEYS })).verdict.level
    ).toBe('verified');
    await seal.decryptFile(at('e'), at('e'), { 'key.list': NEW_KEYS });
    expect((await seal.read(at('e/a=1/f'))).numRows).toBe(60_000);
    expect(await listed()).toEqual([
      'd/a=1/f',
      'd/a=2/f',
      'e/a=1/f',
      'e/a=2/f'
    ]);
  });

  if (!isOnDisk) {
    return;
  }
  const mode = name => statSync(join(disk, name)).mode & 0o777;

  test('a private file is private from the start, and so are its new folders', async () => {
    const file = await storage.create(at('a/b/f'), { private: true });
    const [hidden] = readdirSync(join(disk, 'a/b'));
    expect(['a', 'a/b', `a/b/${hidden}`].map(mode)).toEqual([
      0o700, 0o700, 0o600
    ]);
    await file.abort();
    expect(readdirSync(disk)).toEqual([]);
  });

  test('a replaced file keeps its permissions, unless the new one is private', async () => {
    await put('f', 'old');
    chmodSync(join(disk, 'f'), 0o640);
    await put('f', 'new');
    expect(mode('f')).toBe(0o640);
    await put('f', 'plain', { private: true });
    expect(mode('f')).toBe(0o600);
  });

  test('through a link, even one to nothing yet, data and key material stay together', async () => {
    const seal = createSeal({ storage });
    mkdirSync(join(disk, 'real'));
    symlinkSync('real/f', join(disk, 'link'));
    for (const name of ['link', 'real/f', 'link']) {
      await seal.write(people(), at(name), EXTERNAL);
    }
    await seal.rotate(at('link'), ROTATE);
    expect(lstatSync(join(disk, 'link')).isSymbolicLink()).toBe(true);
    expect(await listed()).toEqual([
      'link',
      'real/_KEY_MATERIAL_FOR_f.json',
      'real/f'
    ]);
    for (const name of ['link', 'real/f']) {
      expect(
        (await seal.read(at(name), { 'key.list': NEW_KEYS })).numRows
      ).toBe(6);
    }
  });

  test('it tells of hard links', async () => {
    await put('f', 'old');
    expect((await storage.locate(at('f'))).keptBy).toBeUndefined();
    linkSync(join(disk, 'f'), join(disk, 'g'));
    expect((await storage.locate(at('f'))).keptBy).toBe('hard links');
  });
});

describe.each(STORAGES.filter(({ name }) => name.includes('contents API')))(
  '$name',
  ({ make }) => {
    test('an abort in mid-upload leaves no byte, and none for the trash', async () => {
      const { storage, root } = await make(temporary);
      const deleted = [];
      const remove = storage._contents.delete.bind(storage._contents);
      storage._contents.delete = path => {
        deleted.push(statSync(join(temporary, path)).size);
        return remove(path);
      };
      const file = await storage.create(`${root}/plain`, {});
      await Promise.allSettled([file.write([LARGE]), file.abort()]);
      const left = readdirSync(join(temporary, root), { recursive: true });
      expect(left.filter(name => name !== '.ipynb_checkpoints')).toEqual([]);
      expect(deleted).toEqual([0]);
    }, 90_000);

    test('a link stands for its file, whatever their sizes', async () => {
      const { storage, root } = await make(temporary);
      writeFileSync(join(temporary, root, 'file'), 'x'.repeat(9000));
      symlinkSync('file', join(temporary, root, 'link'));
      const read = file => file.read(0, file.size);
      expect(await withSource(storage, `${root}/link`, read)).toHaveLength(
        9000
      );
      for (const content of [LARGE, Buffer.from('small')]) {
        await replaceFile(storage, `${root}/link`, {}, sink =>
          sink.write([content])
        );
        const stored = readFileSync(join(temporary, root, 'file'));
        expect(stored.equals(content)).toBe(true);
      }
    }, 90_000);
  }
);
