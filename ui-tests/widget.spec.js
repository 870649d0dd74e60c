/** The inspector where our extension is absent. */
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { test } from '@playwright/test';

import { ROOT } from '../scripts/tools.mjs';
import { expectAccessible } from './support/axe.js';
import { keyList, runPython } from './support/files.js';
import {
  command,
  expect,
  openNotebook,
  outputOf,
  press,
  row,
  run,
  save,
  SETUP,
  showTab,
  started,
  writeNotebook
} from './support/lab.js';
import { onServer, startJupyter, temporaryFolder } from './support/servers.js';

const MARKUP = '<img src=x onerror="window.pwned=1">';
const WIDGET = '.jp-ParquetSeal-widget';

let server;
test.afterEach(() => server?.stop());

/** Ten rows are drawn, inside the widget's frame, and the mouse finds them. */
async function expectReadableGrid(widget) {
  const grid = widget.getByRole('application');
  await widget.scrollIntoViewIfNeeded();
  const [inner, outer] = [await grid.boundingBox(), await widget.boundingBox()];
  const bottom = Math.min(inner.y + inner.height, outer.y + outer.height);
  expect(bottom - inner.y).toBeGreaterThan(28 + 10 * 24);
  expect(inner.width).toBeGreaterThan(0.8 * outer.width);
  const shades = await grid
    .locator('canvas')
    .first()
    .evaluate(canvas => {
      const tenthRow = canvas.getContext('2d').getImageData(240, 248, 100, 16);
      return new Set(tenthRow.data).size;
    });
  expect(shades).toBeGreaterThan(5);
  await grid.click({ position: { x: 300, y: 28 + 9.5 * 24 } });
  await expect(widget).toContainText('name, row 9: name-9');
}

async function tryEveryTab(widget) {
  await expect(widget).toContainText('every check passed');
  await expect(widget.getByRole('tab')).toHaveCount(7);
  await expect(row(widget, 'ssn')).toContainText(/encrypted.*k2.*key held/);
  await expect(row(widget, MARKUP)).toContainText(MARKUP + MARKUP);
  await press(
    await showTab(widget, 'Layout'),
    'ssn, row group 0: encrypted, key held'
  );
  await expect(widget).toContainText('data page 0');
  await expect(await showTab(widget, 'Key chain')).toContainText(
    'random, 128 bits'
  );
  await widget.getByRole('tab', { name: 'Key chain' }).press('ArrowRight');
  await widget.getByRole('application').focus();
  await widget.page().keyboard.press('ArrowRight');
  await widget.page().keyboard.press('ArrowDown');
  await expect(widget).toContainText('name, row 1: name-1');
  await expectReadableGrid(widget);
  await expect(await showTab(widget, 'Legacy read')).toContainText(
    /Protected.*Reads: null, ssn-/s
  );
  await press(await showTab(widget, 'Tampering'), 'Try tampering');
  await expect(widget).toContainText('Caught.');
  await expect(await showTab(widget, 'Raw footer')).toContainText(
    'FileMetaData'
  );
  expect(await widget.page().evaluate(() => window.pwned)).toBeUndefined();
}

const writeFile = folder =>
  runPython(
    folder,
    `seal.write(people().append_column('${MARKUP}', [['${MARKUP}'] * 1000]), "f", WRITE)`
  );

test('in JupyterLab with our extension disabled', async ({ page }) => {
  const settings = temporaryFolder();
  writeFileSync(
    join(settings, 'page_config.json'),
    JSON.stringify({ disabledExtensions: { 'parquet-seal': true } })
  );
  const widgets = join(settings, '@jupyter-widgets/jupyterlab-manager');
  mkdirSync(widgets, { recursive: true });
  writeFileSync(
    join(widgets, 'plugin.jupyterlab-settings'),
    '{"saveState": true}'
  );
  server = await startJupyter('jupyterlab', [
    `--config=${join(ROOT, 'ui-tests/support/jupyter_server_config.py')}`,
    `--LabApp.app_settings_dir=${settings}`,
    `--LabApp.user_settings_dir=${settings}`
  ]);
  writeFile('widget');
  await page.goto(`${server.url}/lab`);
  await started(page);
  await expect(page.locator('#parquet-seal-keys')).toHaveCount(0);
  await openNotebook(page, 'widget/n.ipynb', [
    `${SETUP}\nseal.inspector("f", READ)`,
    'seal.inspect("f", only("k1", "k2"))',
    'import time; time.sleep(4)',
    'flip(Path("f"), 100)\nbool(seal.verify("f", READ))'
  ]);
  await run(page, 0);
  const widget = await outputOf(page, 'seal.inspector', WIDGET);
  await tryEveryTab(widget);
  expect(await run(page, 1)).toMatch(
    /2 of 5 columns encrypted.*1 column {2}encrypted {2}k3 {2}locked/s
  );
  const report = await outputOf(page, 'seal.inspect(', WIDGET);
  await expect(row(report, 'card')).toContainText('locked');
  for (const theme of ['Dark', 'Light']) {
    await command(page, 'apputils:change-theme', {
      theme: `JupyterLab ${theme}`
    });
    await expect(page.locator('body')).toHaveAttribute(
      'data-jp-theme-name',
      `JupyterLab ${theme}`
    );
    await started(page);
    await expectAccessible(page, theme, WIDGET);
    await page.screenshot({
      path: join(ROOT, `build/screenshots/widget-${theme}.png`)
    });
  }

  await save(page);
  const stored = readFileSync(onServer('widget/n.ipynb'), 'utf8');
  expect(stored).toContain('parquetSealViews');
  expect(stored).not.toMatch(/ssn|card|name-\d|onerror/);
  expect(stored).not.toContain(keyList('k1').slice(3));
  expect(stored.length).toBeLessThan(12_000);

  const sleeping = run(page, 2);
  await press(report, 'Reload');
  await sleeping;
  await expect(report).toContainText('Footer verified');
  await run(page, 3);
  await expect(await outputOf(page, 'seal.inspector', WIDGET)).toContainText(
    'FAILED'
  );
});

test('in Voilà', async ({ page }) => {
  writeFile('voila');
  writeNotebook('voila/n.ipynb', [`${SETUP}\nseal.inspector("f", READ)`]);
  server = await startJupyter('voila', [
    'voila/n.ipynb',
    '--no-browser',
    '--Voila.ip=127.0.0.1'
  ]);
  await page.goto(server.url);
  await tryEveryTab(page.locator(WIDGET));
  await expectAccessible(page, 'Voilà', WIDGET);
});

test('in marimo', async ({ page }) => {
  writeFile('marimo');
  writeFileSync(
    onServer('marimo/app.py'),
    `import marimo
app = marimo.App(width="full")
@app.cell
def _():
    import parquet_seal as seal
    from support.keys import READ
    seal.inspector("marimo/f", READ)
`
  );
  server = await startJupyter('marimo', [
    'run',
    'marimo/app.py',
    '--headless',
    '--host=127.0.0.1',
    '--no-sandbox'
  ]);
  await page.goto(server.url);
  await tryEveryTab(page.locator(WIDGET));
});
