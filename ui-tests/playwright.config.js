import { join } from 'node:path';

import { defineConfig } from '@playwright/test';

import { PYTHON, ROOT } from '../scripts/tools.mjs';
import {
  freePort,
  serverEnvironment,
  temporaryFolder
} from './support/servers.js';

// Workers load this file again, and must find the same server.
process.env.SEAL_TEST_PORT ??= String(await freePort());
process.env.SEAL_TEST_HOME ??= temporaryFolder();
const baseURL = `http://127.0.0.1:${process.env.SEAL_TEST_PORT}`;

export default defineConfig({
  outputDir: join(ROOT, 'build/browser-results'),
  timeout: 180_000,
  expect: { timeout: 20_000 },
  workers: 1,
  forbidOnly: true,
  reporter: 'list',
  projects: [
    { name: 'tests', testMatch: '*.spec.js' },
    { name: 'screenshots', testMatch: 'screenshots.js' },
    { name: 'installed', testMatch: 'installed.js' },
    {
      name: 'bench',
      testDir: join(ROOT, 'bench'),
      testMatch: 'browser.js',
      timeout: 900_000
    }
  ],
  use: {
    baseURL,
    viewport: { width: 1360, height: 900 },
    actionTimeout: 20_000,
    screenshot: 'only-on-failure',
    video: 'off',
    launchOptions: {
      executablePath: process.env.CHROMIUM_PATH || undefined,
      // A name other than localhost makes an insecure origin, which has no crypto.subtle.
      args: [
        '--disable-quic',
        '--host-resolver-rules=MAP insecure.test 127.0.0.1, MAP localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'
      ]
    }
  },
  webServer: {
    command: `"${PYTHON}" -m jupyterlab --config support/jupyter_server_config.py`,
    url: `${baseURL}/api/status`,
    env: serverEnvironment(process.env.SEAL_TEST_PORT),
    gracefulShutdown: { signal: 'SIGTERM', timeout: 10_000 },
    stderr: 'ignore',
    timeout: 120_000
  }
});
