/** Places other than Galata's JupyterLab. */
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

import { test } from '@playwright/test';

import { PYTHON } from '../scripts/tools.mjs';
import { keyList, runPython } from './support/files.js';
import {
  answer,
  command,
  dialog,
  expect,
  inspect,
  inspector,
  kernelIsIdle,
  openNotebook,
  PASSPHRASE,
  pasteKeys,
  protect,
  row,
  runWithoutErrors,
  SETUP,
  showTab,
  started,
  writeNotebook
} from './support/lab.js';
import {
  freePort,
  onServer,
  serverEnvironment,
  startServer,
  temporaryFolder
} from './support/servers.js';

let stop;
test.afterEach(async () => {
  await stop?.();
  stop = undefined;
});

async function saveKeyring(page) {
  const panel = await pasteKeys(page, keyList('k1', 'k2', 'k3'));
  await panel.getByRole('button', { name: 'Save in browser' }).click();
  await answer(
    page,
    { Passphrase: PASSPHRASE, 'The same again': PASSPHRASE },
    'Save'
  );
  await expect(panel.getByText('saved', { exact: true })).toHaveCount(3);
  return panel;
}

test('a page with no crypto.subtle, behind a token, XSRF and a base URL', async ({
  page
}) => {
  const port = await freePort();
  const options = [
    `--port=${port}`,
    '--ip=127.0.0.1',
    '--no-browser',
    '--allow-root',
    '--expose-app-in-browser',
    `--ServerApp.root_dir=${onServer()}`,
    '--ServerApp.base_url=/user/a/',
    '--ServerApp.allow_remote_access=True',
    '--IdentityProvider.token=t0ken',
    '--LabApp.news_url=None',
    '--LabApp.extension_manager=readonly'
  ];
  stop = await startServer(
    PYTHON,
    ['-m', 'jupyterlab', ...options],
    `http://127.0.0.1:${port}/user/a/api`,
    { env: serverEnvironment(port) }
  );
  await page.goto(`http://insecure.test:${port}/user/a/lab?token=t0ken`);
  await started(page);
  expect(await page.evaluate(() => crypto.subtle)).toBeUndefined();
  await saveKeyring(page);
  await openNotebook(page, 'insecure/n.ipynb', [
    `${SETUP}
for algorithm in ("AES-GCM-CTR", "AES-GCM"):
    report = seal.write(people(), "f", {"footer.key": "k1", "column.keys": "k2:ssn", "algorithm": algorithm})
    assert arrow_read("f") == people() == seal.read("f", output="arrow")
report.engine`
  ]);
  expect(await runWithoutErrors(page)).toEqual(["'browser'"]);
  const view = await inspect(page, 'insecure/f');
  await view.getByRole('button', { name: 'Verify all' }).click();
  await expect(view).toContainText('All checks passed');
  await command(page, 'parquet-seal:decrypt', { path: 'insecure/f' });
  await answer(page, {}, 'Decrypt');
  await expect(page.getByText('Decrypted to')).toBeVisible();
});

test('Notebook 7, with the saved keyring in its other tabs', async ({
  page,
  context
}) => {
  writeNotebook('seven/n.ipynb', [
    `${SETUP}\nrows = people()\n%parquet_write rows f.parquet footer.key=k1 column.keys=k2:ssn`
  ]);
  await page.goto('/notebooks/seven/n.ipynb');
  await started(page);
  await kernelIsIdle(page);
  const panel = await saveKeyring(page);
  expect((await runWithoutErrors(page))[0]).toContain('browser engine');

  const opened = context.waitForEvent('page');
  await page.getByRole('button', { name: 'Open inspector' }).click();
  const other = await opened;
  const view = inspector(other);
  await view.getByRole('button', { name: 'Unlock keyring…' }).click();
  await answer(other, { Passphrase: PASSPHRASE }, 'Unlock');
  await expect(row(view, 'ssn')).toContainText('key held');
  await panel.getByRole('button', { name: /^Lock/ }).click();
  await expect(view).toContainText('Footer not checked');
});

test('a static JupyterLite site: no backend at all', async ({ page }) => {
  runPython('lite', 'seal.write(people(), "f.parquet", WRITE)');
  const folder = temporaryFolder();
  execFileSync(
    PYTHON,
    [
      '-m',
      'jupyterlite_core',
      'build',
      '--apps=lab',
      '--no-sourcemaps',
      `--contents=${onServer('lite')}`,
      '--output-dir=site'
    ],
    { cwd: folder, env: serverEnvironment(0), stdio: 'pipe' }
  );
  const config = join(folder, 'site', 'jupyter-lite.json');
  runPython(
    'lite',
    `import json; p = Path(${JSON.stringify(config)}); c = json.loads(p.read_text()); c["jupyter-config-data"]["exposeAppInBrowser"] = True; p.write_text(json.dumps(c))`
  );
  const port = await freePort();
  const url = `http://127.0.0.1:${port}/lab/index.html`;
  stop = await startServer(
    PYTHON,
    ['-m', 'http.server', String(port), '--bind', '127.0.0.1'],
    url,
    { cwd: join(folder, 'site') }
  );
  await page.goto(url);
  await started(page);
  await page.getByText('f.parquet').dblclick();
  const view = inspector(page);
  await expect(view).toContainText('Footer not checked');
  await pasteKeys(page, keyList('k1', 'k2', 'k3'));
  await view.getByRole('button', { name: 'Verify all' }).click();
  await expect(view).toContainText('All checks passed');
  await expect(row(await showTab(view, 'Legacy read'), 'ssn')).toContainText(
    'Reads: null, ssn-000000001'
  );

  // A file that exists only in the browser's own storage.
  await protect(
    page,
    { 'Key for name': 'k3', 'Footer key': 'k1' },
    'f.parquet'
  );
  await expect(row(dialog(page), 'name')).toContainText(
    /encrypted.*k3.*key held/
  );
});
