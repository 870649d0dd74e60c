/** Servers that the browser tests start, all on loopback. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';

import { test } from '@playwright/test';

import { PYTHON, ROOT, VAULT } from '../../scripts/tools.mjs';

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  server.close();
  return port;
}

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'parquet-seal-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A path below the Jupyter server's root. */
export function onServer(...parts) {
  return join(process.env.SEAL_TEST_HOME, 'root', ...parts);
}

/** Keeps Jupyter away from the developer's own settings, and lets cells import the tests' helpers. */
export function serverEnvironment(port) {
  mkdirSync(onServer(), { recursive: true });
  const home = name => join(process.env.SEAL_TEST_HOME, name);
  return {
    ...process.env,
    SEAL_TEST_PORT: String(port),
    JUPYTERLAB_GALATA_ROOT_DIR: onServer(),
    JUPYTER_CONFIG_DIR: home('config'),
    JUPYTER_DATA_DIR: home('data'),
    // Beside a kernel's FORCE_COLOR, this makes Node warn. No cell may show that.
    NO_COLOR: '1',
    MARIMO_SKIP_UPDATE_CHECK: '1',
    IPYTHONDIR: home('ipython'),
    PYTHONPATH: join(ROOT, 'tests/python')
  };
}

/** Start a program, and wait until `url` answers. Returns what stops it. */
export async function startServer(command, args, url, options = {}) {
  const child = spawn(command, args, { stdio: 'ignore', ...options });
  const ended = once(child, 'exit');
  const stop = async () => {
    child.kill();
    await ended;
  };
  for (let attempt = 0; attempt < 600 && child.exitCode === null; attempt++) {
    if (
      await fetch(url).then(
        response => response.status < 500,
        () => false
      )
    ) {
      return stop;
    }
    await setTimeout(100);
  }
  await stop();
  throw new Error(`${command} did not start`);
}

/** Start a program of `.venv` on the tests' root folder. Gives its address, and what stops it. */
export async function startJupyter(module, args) {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const stop = await startServer(
    PYTHON,
    ['-m', module, ...args, `--port=${port}`],
    url,
    {
      cwd: onServer(),
      env: serverEnvironment(port)
    }
  );
  return { url, stop };
}

/** A real Vault with Transit and the keys k1, k2 and k3. */
export async function startVault() {
  test.skip(
    !existsSync(VAULT) && !process.env.CI,
    'Vault comes from conda-forge, which is absent'
  );
  const address = `127.0.0.1:${await freePort()}`;
  const url = `http://${address}`;
  const args = [
    'server',
    '-dev',
    '-dev-root-token-id=root',
    '-dev-no-store-token',
    `-dev-listen-address=${address}`
  ];
  const stop = await startServer(VAULT, args, `${url}/v1/sys/health`);
  async function call(path, body = {}) {
    for (let attempt = 0; attempt < 50; attempt++) {
      const response = await fetch(`${url}/v1/${path}`, {
        method: 'POST',
        headers: { 'X-Vault-Token': 'root' },
        body: JSON.stringify(body)
      });
      if (response.ok) {
        return response.status === 200 ? response.json() : {};
      }
      await setTimeout(100);
    }
    throw new Error(`Vault refused ${path}`);
  }
  await call('sys/mounts/transit', { type: 'transit' });
  for (const name of ['k1', 'k2', 'k3']) {
    await call(`transit/keys/${name}`);
  }
  async function token(...keys) {
    const paths = keys.flatMap(key =>
      ['encrypt', 'decrypt'].map(verb => [
        `transit/${verb}/${key}`,
        { capabilities: ['update'] }
      ])
    );
    const path = {
      ...Object.fromEntries(paths),
      'transit/keys': { capabilities: ['list'] },
      'transit/keys/': { capabilities: ['list'] }
    };
    await call(`sys/policies/acl/${keys.join('-')}`, {
      policy: JSON.stringify({ path })
    });
    return (await call('auth/token/create', { policies: [keys.join('-')] }))
      .auth.client_token;
  }
  return { url, call, token, stop };
}
