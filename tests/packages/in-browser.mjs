/** Bundle a program for the browser, run it in Chromium, and print the first thing that it logs. */
import assert from 'node:assert/strict';
import { dirname, join } from 'node:path';

import { chromium } from '@playwright/test';
import { build } from 'esbuild';

const entry = process.argv[2];
const { outputFiles, metafile } = await build({
  entryPoints: [entry],
  bundle: true,
  format: 'esm',
  platform: 'browser',
  write: false,
  metafile: true
});
assert.deepEqual(
  Object.keys(metafile.inputs).filter(input =>
    /jupyter|lumino|react/.test(input)
  ),
  []
);

const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM_PATH || undefined
});
try {
  const page = await browser.newPage();
  const wasm = join(
    dirname(entry),
    'node_modules/parquet-wasm/esm/parquet_wasm_bg.wasm'
  );
  await page.route('**/*', route =>
    route.request().url().endsWith('.wasm')
      ? route.fulfill({ path: wasm })
      : route.fulfill({ contentType: 'text/html', body: '<title>test</title>' })
  );
  await page.goto('http://127.0.0.1/');
  const logged = page.waitForEvent('console');
  await page.addScriptTag({ type: 'module', content: outputFiles[0].text });
  console.log((await logged).text());
} finally {
  await browser.close();
}
