/** Every storage, as the core sees it. Each `make` gives it with an empty folder's path. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync } from 'node:fs';
import { basename, join } from 'node:path';
import { createInterface } from 'node:readline';

import { ContentsManager, ServerConnection } from '@jupyterlab/services';

import { PYTHON, ROOT } from '../../scripts/tools.mjs';
import { reviveError } from '../../src/core/errors.js';
import { MemoryStorage } from '../../src/core/io/memory.js';
import { remoteStorage } from '../../src/engine/remote.js';
import { ContentsStorage } from '../../src/lab/files/contents-storage.js';
import { NodeStorage } from '../../src/node/storage.js';
import { freePort, startServer } from '../../ui-tests/support/servers.js';

const stops = [];
export const stopServers = () => Promise.all(stops.map(stop => stop()));

function lazily(start) {
  let started;
  return (...args) => (started ??= start(...args));
}

const pythonHost = lazily(() => {
  const child = spawn(PYTHON, ['-m', 'support.storage_host'], {
    cwd: join(ROOT, 'tests/python'),
    stdio: ['pipe', 'pipe', 'inherit']
  });
  const replies = createInterface(child.stdout)[Symbol.asyncIterator]();
  stops.push(() => once(child.stdin.end() && child, 'exit'));
  return {
    async call(method, params, parts = []) {
      const data = Buffer.concat(parts).toString('base64');
      child.stdin.write(`${JSON.stringify([method, params, data])}\n`);
      const reply = JSON.parse((await replies.next()).value);
      if (reply.error) {
        throw reviveError(reply.error);
      }
      return { value: reply.value, data: Buffer.from(reply.data, 'base64') };
    }
  };
});

function throughPython(kind, isOnDisk) {
  return {
    name: `Python: ${kind}`,
    isOnDisk,
    async make(temporary) {
      const folder = mkdtempSync(join(temporary, 's'));
      const { value: root } = await pythonHost().call('new', { kind, folder });
      return {
        storage: remoteStorage(pythonHost()),
        root,
        disk: join(folder, 'root')
      };
    }
  };
}

function contentsApi(manager) {
  const server = lazily(async temporary => {
    const baseUrl = `http://127.0.0.1:${await freePort()}/`;
    const args = [
      '-m',
      'jupyter_server',
      '--allow-root',
      '--ip=127.0.0.1',
      `--port=${new URL(baseUrl).port}`,
      '--IdentityProvider.token=tests',
      `--ServerApp.root_dir=${temporary}`,
      `--ServerApp.contents_manager_class=jupyter_server.services.contents.${manager}`,
      '--FileContentsManager.delete_to_trash=False'
    ];
    const home = join(temporary, '.jupyter');
    const env = {
      ...process.env,
      JUPYTER_CONFIG_DIR: home,
      JUPYTER_DATA_DIR: home
    };
    stops.push(await startServer(PYTHON, args, `${baseUrl}api`, { env }));
    return ServerConnection.makeSettings({ baseUrl, token: 'tests' });
  });
  return {
    name: `the contents API: ${manager.split('.')[1]}`,
    async make(temporary) {
      const contents = new ContentsManager({
        serverSettings: await server(temporary)
      });
      const root = basename(mkdtempSync(join(temporary, 's')));
      return { storage: new ContentsStorage(contents), root };
    }
  };
}

export const STORAGES = [
  {
    name: 'memory',
    make: () => ({ storage: new MemoryStorage(), root: 'root' })
  },
  {
    name: 'Node’s disk',
    isOnDisk: true,
    make(temporary) {
      const root = join(mkdtempSync(join(temporary, 's')), 'root');
      mkdirSync(root);
      return { storage: new NodeStorage(), root, disk: root };
    }
  },
  ...['disk', 'subtree', 'fsspec disk', 'fsspec subtree'].map(kind =>
    throughPython(kind, true)
  ),
  ...['fsspec memory', 'pyarrow mock', 'pyarrow s3', 's3fs', 'azure'].map(
    kind => throughPython(kind, false)
  ),
  contentsApi('largefilemanager.AsyncLargeFileManager'),
  // It ignores `chunk`, and says nothing.
  contentsApi('filemanager.AsyncFileContentsManager')
];
