/** Debian's own Firefox, through WebDriver BiDi. Playwright drives only its own build of it. */
import { copyFileSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';

import { test } from '@playwright/test';
import { launch } from 'puppeteer-core';

import { ROOT } from '../scripts/tools.mjs';
import { keyList, runPython } from './support/files.js';
import {
  command,
  expect,
  kernelIsIdle,
  PASSPHRASE,
  runWithoutErrors
} from './support/lab.js';
import { onServer, temporaryFolder } from './support/servers.js';

const INSPECTOR = '.jp-Document > .jp-ParquetSeal-inspector';
const PANEL = '#parquet-seal-keys';

let browser, page;
test.afterEach(() => browser?.close());

const textOf = selector =>
  page.$$eval(selector, nodes => nodes.map(node => node.textContent).join());
const expectText = (selector, text) =>
  expect.poll(() => textOf(selector)).toContain(text);
const press = (scope, label) =>
  expect
    .poll(() =>
      page.$$eval(
        `${scope} button:enabled`,
        (buttons, label) => {
          const button = buttons.find(each => each.textContent.includes(label));
          button?.click();
          return Boolean(button);
        },
        label
      )
    )
    .toBe(true);

async function fillIn(values) {
  await page.waitForSelector('.jp-Dialog :is(input, textarea)');
  const fields = await page.$$('.jp-Dialog :is(input, textarea)');
  for (const [index, value] of values.entries()) {
    await fields[index].type(value);
  }
  await page.locator('.jp-Dialog .jp-mod-accept').click();
  await page.waitForSelector('.jp-Dialog', { hidden: true });
}

test('the tour, the panel and the inspector in Firefox', async ({
  baseURL
}) => {
  const executablePath = process.env.FIREFOX_PATH;
  test.skip(!executablePath && !process.env.CI, 'Firefox is not installed');
  browser = await launch({
    browser: 'firefox',
    executablePath,
    defaultViewport: { width: 1360, height: 900 },
    // It resolves no name, so it reaches nothing but the server on loopback.
    extraPrefsFirefox: {
      'network.dns.disabled': true,
      'browser.download.folderList': 2,
      'browser.download.dir': temporaryFolder()
    }
  });
  page = await browser.newPage();
  mkdirSync(onServer('firefox'), { recursive: true });
  copyFileSync(
    join(ROOT, 'examples/tour.ipynb'),
    onServer('firefox/tour.ipynb')
  );
  await page.goto(`${baseURL}/lab/workspaces/firefox/tree/firefox/tour.ipynb`);
  await page.waitForFunction(() => window.jupyterapp);
  await kernelIsIdle(page);
  expect((await runWithoutErrors(page)).join()).toContain('browser engine');
  await expectText('.jp-ParquetSeal-output', 'Protected');
  await expectText('.jp-ParquetSeal-widget', 'every check passed');
  await press('.jp-ParquetSeal-output', 'Open inspector');
  await expectText(INSPECTOR, 'throwaway-ssnkey held');
  await page.evaluate(() => window.jupyterapp.shell.currentWidget.close());

  runPython('firefox', 'seal.write(people(), "f", WRITE)');
  await command(page, 'parquet-seal:show-keys');
  await page.locator(`${PANEL} summary`).click();
  await press(PANEL, 'Paste');
  await fillIn([keyList('k1', 'k2', 'k3')]);
  await press(PANEL, 'Save in browser');
  await fillIn([PASSPHRASE, PASSPHRASE]);
  await expectText(`${PANEL} .jp-ParquetSeal-tag`, 'saved,saved,saved');
  await command(page, 'parquet-seal:inspect', { path: 'firefox/f' });
  await expectText(
    INSPECTOR,
    'cardencryptedk3key heldShare…DOUBLEAES-GCM: passed'
  );
  await press(INSPECTOR, 'Rotate keys…');
  await press('.jp-Dialog .jp-Dialog-footer', 'Rotate');
  await expectText('.jp-Dialog', 'Rotated 1 file');
  await press('.jp-Dialog', 'Close');
  await expectText(INSPECTOR, 'every check passed');
  await press(INSPECTOR, 'Data');
  await (await page.waitForSelector(`${INSPECTOR} [role=application]`)).focus();
  await page.keyboard.press('ArrowRight');
  await expectText(INSPECTOR, ', row ');
  await press(INSPECTOR, 'Tampering');
  await press(INSPECTOR, 'Try tampering');
  await expectText(INSPECTOR, 'Caught.');
  await page.evaluate(() =>
    window.jupyterapp.serviceManager.sessions.shutdownAll()
  );
});
