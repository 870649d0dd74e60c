import { readdirSync, readFileSync, statSync } from 'node:fs';

import { keyList, runPython } from './support/files.js';
import {
  answer,
  browse,
  command,
  contextMenu,
  dialog,
  expect,
  inspect,
  inspector,
  openPanel,
  pasteKeys,
  press,
  row,
  showTab,
  test
} from './support/lab.js';
import { onServer } from './support/servers.js';
import { recordDownloads } from './support/traffic.js';

const ALL_KEYS = ['k1', 'k2', 'k3'];
const cells = (view, name) => row(view, name).getByRole('cell');

test('a double click opens it, and it follows the keys', async ({
  page,
  tmpPath
}) => {
  runPython(
    tmpPath,
    'seal.write(people(), "people.parquet.encrypted", {**WRITE, "seal.aad.prefix": "people/2026"}, row_group_size=400)'
  );
  const before = readFileSync(onServer(tmpPath, 'people.parquet.encrypted'));
  await browse(page, tmpPath);
  await page.getByText('people.parquet.encrypted').dblclick();
  const view = inspector(page);
  await expect(view).toContainText('Footer not checked: it needs the key k1');
  await expect(view).toContainText('not even their names');
  await expect(view.locator('[data-kind=primary]')).toHaveText('Add keys…');
  await press(view, 'Add keys…');
  await expect(page.getByRole('button', { name: 'Paste…' })).toBeVisible();

  const panel = await pasteKeys(page, keyList('k1', 'k2'));
  await expect(view).toContainText(
    /2 of 4 columns encrypted.*Footer verified; not checked: locked columns.*AES_GCM_V1.*encrypted.*people\/2026 \(not compared\).*parquet-cpp/s
  );
  await expect(cells(view, 'id')).toHaveText([
    'not encrypted',
    '',
    '',
    'INT64',
    'SHA-256: passed',
    'SNAPPY',
    /KiB/,
    '0',
    '999',
    '0'
  ]);
  await expect(view).not.toContainText(/ssn-0|AAD|KEK|module|Thrift/);
  await row(view, 'ssn').getByRole('button', { name: 'Show values' }).click();
  await expect(cells(view, 'ssn')).toHaveText([
    'encrypted',
    'k2',
    'key heldShare…',
    'STRING',
    'AES-GCM: passed',
    'SNAPPY',
    /KiB/,
    'ssn-000000001',
    'ssn-000000999',
    '143'
  ]);
  await expect(cells(view, 'card')).toHaveText([
    'encrypted',
    'k3',
    'locked',
    'DOUBLE',
    'AES-GCM: needs a key',
    '',
    '',
    '',
    '',
    ''
  ]);
  await expect(view).toContainText(
    "Not covered: These columns cannot be checked without their keys: 'card'"
  );

  const chain = await showTab(view, 'Key chain');
  await expect(cells(chain, 'k2')).toHaveText([
    /^id \S{24}$/,
    'random, 128 bits',
    'ssn'
  ]);
  await expect(cells(chain, 'k3')).toHaveText([/^id /, 'locked', 'card']);
  const raw = await showTab(view, 'Raw footer');
  await raw.getByRole('searchbox').fill('ssn-000000398');
  await expect(raw.getByRole('listitem')).toHaveText([
    /row_groups\.0\.columns\.2\.decrypted_column_metadata\.statistics\.max_value/
  ]);

  await view.getByRole('button', { name: 'Check identity…' }).click();
  await view
    .getByRole('textbox', { name: 'Expected identity' })
    .fill('people/2025');
  await page.keyboard.press('Enter');
  await expect(view).toContainText(
    /Footer check FAILED.*'people\/2025' was expected/s
  );
  await view.getByRole('button', { name: 'Check identity…' }).click();
  await view
    .getByRole('textbox', { name: 'Expected identity' })
    .fill('people/2026');
  await page.keyboard.press('Enter');
  await expect(view).toContainText('people/2026 (as expected)');
  await panel.getByRole('button', { name: /^Lock/ }).click();
  await expect(view).toContainText('Footer not checked');
  await expect(view).not.toContainText('ssn');

  await page.evaluate(() =>
    window.jupyterapp.shell.currentWidget.context.save().catch(() => undefined)
  );
  expect(
    readFileSync(onServer(tmpPath, 'people.parquet.encrypted')).equals(before)
  ).toBe(true);
  // JupyterLab makes the folder just by asking for a list of checkpoints.
  expect(
    readdirSync(onServer(tmpPath), { recursive: true }).filter(
      name => name !== '.ipynb_checkpoints'
    )
  ).toEqual(['people.parquet.encrypted']);
});

test('a small file is checked at once, which points at the damaged page', async ({
  page,
  tmpPath
}) => {
  runPython(
    tmpPath,
    'seal.write(people(), "f", WRITE, row_group_size=400); flip(Path("f"), arrow_open("f").metadata.row_group(1).column(2).data_page_offset + 100)'
  );
  await pasteKeys(page, keyList(...ALL_KEYS));
  const view = await inspect(page, `${tmpPath}/f`);
  await expect(view).toContainText('Verification FAILED; footer verified');
  await expect(row(view, 'ssn')).toContainText('FAILED');
  await expect(view.getByRole('alert')).toContainText(
    "In row group 1, the data page 0 of the column 'ssn' fails its AES-GCM check"
  );
  await view.getByRole('button', { name: 'Show where' }).click();
  await expect(
    view.getByRole('button', { name: /damaged/ })
  ).toHaveAccessibleName('ssn, row group 1: damaged');
  await expect(
    view.getByRole('table', { name: 'Pages and indexes' }).getByRole('row')
  ).toHaveText([
    /Part/,
    /dictionary page/,
    /data page 0.*damaged/,
    /column index/,
    /offset index/
  ]);
  await expect(
    view.getByRole('table', { name: 'Parts of the footer' })
  ).toContainText(/crypto metadata.*encrypted footer/);
});

test('the data preview, by keyboard', async ({ page, tmpPath }) => {
  runPython(
    tmpPath,
    'seal.write(people(100_000), "f", WRITE, row_group_size=30_000)'
  );
  await pasteKeys(page, keyList('k1', 'k2'));
  const view = await inspect(page, `${tmpPath}/f`);
  await view.getByRole('tab', { name: 'Columns' }).focus();
  for (const [key, expected] of [
    ['ArrowRight'],
    ['ArrowRight'],
    ['ArrowRight'],
    ['Tab'],
    ['Tab', 'id, row 0: 0'],
    ['ArrowRight', 'name, row 0: name-0'],
    ['ArrowRight', 'ssn, row 0: null'],
    ['Control+ArrowDown', 'ssn, row 99999: ssn-000099999'],
    ['ArrowRight', 'card, row 99999: locked']
  ]) {
    await page.keyboard.press(key);
    await expect(view.getByRole('tabpanel')).toContainText(expected ?? '');
  }
});

test('legacy reads and tampering', async ({ page, tmpPath }) => {
  runPython(
    tmpPath,
    'seal.write(people(), "ours", {**WRITE, "plaintext.footer": True}); arrow_write(people(), "theirs")'
  );
  const before = readFileSync(onServer(tmpPath, 'ours'));
  await pasteKeys(page, keyList(...ALL_KEYS));
  let view = await inspect(page, `${tmpPath}/ours`);
  await showTab(view, 'Legacy read');
  await expect(cells(view, 'name')).toHaveText([
    /Reads: name-0/,
    /Reads: name-0/
  ]);
  await expect(cells(view, 'ssn')).toHaveText([
    /Protected.*own words: \S/,
    /Reads: null, ssn-000000001/
  ]);
  async function tamper(label) {
    const tab = await showTab(view, 'Tampering');
    await tab.getByLabel('Where').selectOption({ label });
    await tab.getByRole('button', { name: 'Try tampering' }).click();
    return tab;
  }
  await expect(await tamper('The plain column id')).toContainText(
    /Caught\..*SHA-256/
  );
  await expect(await tamper('The encrypted column ssn')).toContainText(
    /Caught\..*AES-GCM/
  );
  await expect(await tamper('The signature')).toContainText(
    /Caught\..*signature does not match/
  );
  expect(readFileSync(onServer(tmpPath, 'ours')).equals(before)).toBe(true);

  view = await inspect(page, `${tmpPath}/theirs`);
  await expect(await tamper('The plain column id')).toContainText(
    /Not caught\..*have no digests/
  );
  await showTab(view, 'Legacy read');
  await expect(cells(view, 'name')).toHaveText([
    /^Not encrypted.*PAR1/,
    /Reads/
  ]);
});

test('a 2 GB file opens by its footer, and its verification can be cancelled', async ({
  page,
  tmpPath
}) => {
  runPython(
    tmpPath,
    `import numpy as np
rows = pa.table({name: np.random.default_rng(0).integers(0, 2**62, 2**20) for name in ("id", "ssn", "card")})
pq.write_table(pa.concat_tables([rows] * 86), "big", compression="none", use_dictionary=False)
seal.encrypt_file("big", "big", WRITE)`
  );
  expect(statSync(onServer(tmpPath, 'big')).size).toBeGreaterThan(2 ** 31);
  const fetched = recordDownloads(page, `${tmpPath}/big`);
  await pasteKeys(page, keyList(...ALL_KEYS));
  const view = await inspect(page, `${tmpPath}/big`);
  await expect(cells(view, 'ssn').first()).toHaveText('encrypted');
  const footer = Number(
    runPython(
      tmpPath,
      'f = open("big", "rb"); f.seek(-8, 2); print(int.from_bytes(f.read(4), "little"))'
    )
  );
  await expect(view).toContainText('pages not checked yet');
  expect(fetched.bytes()).toBeGreaterThan(footer);
  expect(fetched.bytes()).toBeLessThan(footer + 8192);

  await view.getByRole('button', { name: 'Verify all' }).click();
  await expect
    .poll(() => view.getByRole('progressbar').evaluate(bar => bar.value))
    .toBeGreaterThan(0);
  await view.getByRole('button', { name: 'Cancel' }).click();
  await expect(view.getByRole('button', { name: 'Verify all' })).toBeEnabled();
  // Requests that were under way still end. Then it is quiet, long before the file's end.
  await expect(async () => {
    const before = fetched.count();
    await page.waitForTimeout(1000);
    expect(fetched.count()).toBe(before);
  }).toPass({ timeout: 20_000 });
  expect(fetched.bytes()).toBeLessThan(2 ** 30);
  runPython(tmpPath, 'Path("big").unlink()');
});

test('2,000 columns, nested ones, and names that look like markup', async ({
  page,
  tmpPath
}) => {
  const markup = '<img src=x onerror="window.pwned=1">';
  runPython(
    tmpPath,
    `table = pa.table({'${markup}': [1], "home": [{"street": "A", "geo": {"lat": 1.0}}], **{f"c{i}": [i] for i in range(2000)}})
seal.write(table, "f", {**WRITE, "column.keys": {"k2": ["home.geo", *(f"c{i}" for i in range(0, 2000, 2))]}})`
  );
  await pasteKeys(page, keyList(...ALL_KEYS));
  const view = await inspect(page, `${tmpPath}/f`);
  await expect(row(view, markup)).toBeVisible();
  await expect(cells(view, 'lat').first()).toHaveText('encrypted');
  await view.getByRole('button', { name: 'home', exact: true }).click();
  await expect(row(view, 'lat')).toHaveCount(0);
  const filters = view
    .getByRole('group', { name: 'Show columns' })
    .getByRole('button');
  await expect(filters).toHaveText([
    'All (2003)',
    'Encrypted (1001)',
    'Not encrypted (1002)',
    'Key k2 (1001)'
  ]);
  await filters.nth(2).click();
  await expect(row(view, 'c0')).toHaveCount(0);
  await filters.nth(3).click();
  await view.getByRole('searchbox').fill('c1998');
  await expect(view.getByRole('row')).toHaveText([
    /Column/,
    /c1998encryptedk2key held/
  ]);
  for (const tab of ['Layout', 'Key chain', 'Legacy read', 'Raw footer']) {
    await expect(
      (await showTab(view, tab)).getByRole('progressbar')
    ).toHaveCount(0);
    expect(await view.locator('*').count()).toBeLessThan(3000);
  }
  expect(await page.evaluate(() => window.pwned)).toBeUndefined();
});

test('dropped files, and files that are not Parquet', async ({
  page,
  tmpPath
}) => {
  runPython(
    tmpPath,
    'seal.write(people(), "f", EXTERNAL); Path("notes.parquet").write_text("hello")'
  );
  await pasteKeys(page, keyList(...ALL_KEYS));
  const view = await inspect(page, `${tmpPath}/notes.parquet`);
  await expect(view.getByRole('alert')).toContainText('not a Parquet file');
  async function drop(...names) {
    const files = names.map(name => [
      name,
      [...readFileSync(onServer(tmpPath, name))]
    ]);
    const dataTransfer = await page.evaluateHandle(files => {
      const transfer = new DataTransfer();
      files.forEach(([name, bytes]) =>
        transfer.items.add(new File([Uint8Array.from(bytes)], name))
      );
      return transfer;
    }, files);
    await view
      .locator('.jp-ParquetSeal-dropZone')
      .dispatchEvent('drop', { dataTransfer });
  }
  await drop('f');
  await expect(view).toContainText("'_KEY_MATERIAL_FOR_f.json' is missing");
  await command(page, 'parquet-seal:open-inspector');
  await expect(view).toContainText('Drop a Parquet file here');
  await drop('_KEY_MATERIAL_FOR_f.json', 'f');
  await expect(view).toContainText('Footer verified');
});

test('the file browser encrypts, verifies, renames and decrypts', async ({
  page,
  tmpPath
}) => {
  runPython(tmpPath, 'pq.write_table(people(100_000), "p.parquet")');
  await pasteKeys(page, keyList(...ALL_KEYS));
  await browse(page, tmpPath);
  await contextMenu(page, 'p.parquet', 'Encrypt…');
  await dialog(page).getByText('More options').click();
  await answer(
    page,
    {
      'Key for ssn': 'k2',
      'Footer key': 'k1',
      'key.material.store.internally': 'false',
      'Save as': `${tmpPath}/p.parquet`
    },
    'Protect'
  );
  await expect(dialog(page)).toContainText('exists already');
  await answer(page, { 'Save as': `${tmpPath}/sealed.parquet` }, 'Protect');
  await expect(dialog(page)).toContainText('Footer verified');
  await answer(page, {}, 'Close');

  const material = name =>
    readFileSync(onServer(tmpPath, `_KEY_MATERIAL_FOR_${name}.json`), 'utf8');
  const own = material('sealed.parquet');
  runPython(
    tmpPath,
    'seal.write(people(), "moved.parquet", {**WRITE, "key.material.store.internally": False})'
  );
  // As the file browser overwrites.
  await page.evaluate(async folder => {
    const { contents } = window.jupyterapp.serviceManager;
    await contents.rename(`${folder}/sealed.parquet`, `${folder}/between`);
    await contents.delete(`${folder}/moved.parquet`);
    await contents.rename(`${folder}/between`, `${folder}/moved.parquet`);
  }, tmpPath);
  await expect(() => expect(material('moved.parquet')).toBe(own)).toPass({
    timeout: 20_000
  });
  await contextMenu(page, 'moved.parquet', 'Verify');
  await expect(dialog(page)).toContainText('All checks passed');
  await answer(page, {}, 'Close');
  await page
    .locator('.jp-DirListing')
    .getByText('p.parquet', { exact: true })
    .click({ modifiers: ['ControlOrMeta'] });
  await command(page, 'parquet-seal:verify');
  await expect(dialog(page)).toContainText('2 items are selected');
  await dialog(page).getByRole('button').last().click();
  await page
    .locator('.jp-DirListing')
    .getByText('p.parquet', { exact: true })
    .click({ modifiers: ['ControlOrMeta'] });
  await contextMenu(page, 'moved.parquet', 'Encrypt…');
  await expect(dialog(page).getByLabel('Key for ssn')).toHaveValue('k2');
  await expect(dialog(page).getByLabel('Footer key')).toHaveValue('k1');
  await answer(page, {}, 'Cancel');
  await contextMenu(page, 'moved.parquet', 'Decrypt…');
  await answer(page, {}, 'Decrypt');
  await expect(page.getByText('Decrypted to')).toBeVisible();
  expect(
    runPython(
      tmpPath,
      'print(arrow_read("moved.parquet") == pq.read_table("moved.decrypted.parquet") == people(100_000))'
    )
  ).toBe('True');

  await contextMenu(page, 'p.parquet', 'Inspect');
  await expect(inspector(page)).toContainText('Not encrypted');
  await command(page, 'apputils:activate-command-palette');
  await page
    .getByPlaceholder('SEARCH', { exact: true })
    .fill('Verify a Parquet');
  await expect(
    page.locator('.lm-CommandPalette-item.lm-mod-active')
  ).toContainText('Verify a Parquet File');
  await page.keyboard.press('Enter');
  await expect(dialog(page)).toContainText('nothing to verify it by');
});

test('JupyterLab starts with little of our code, and no WebAssembly', async ({
  page
}) => {
  const loaded = () =>
    page.evaluate(() =>
      performance
        .getEntriesByType('resource')
        .filter(entry => entry.name.includes('/parquet-seal/'))
        .map(entry => entry.decodedBodySize)
    );
  await page.addInitScript(() => performance.setResourceTimingBufferSize(5000));
  await page.reload();
  const total = sizes => sizes.reduce((sum, size) => sum + size, 0);
  const atStart = total(await loaded());
  console.log(`Loaded at start: ${atStart} bytes`);
  expect(atStart).toBeLessThan(100_000);
  await openPanel(page);
  expect(total(await loaded())).toBeGreaterThan(atStart);
});
