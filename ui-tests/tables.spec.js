/** Tables of real sizes: many columns, many files, and damage far from the start. */
import { join } from 'node:path';

import { ROOT } from '../scripts/tools.mjs';
import { expectAccessible } from './support/axe.js';
import { IMPORTS, keyList, runPython } from './support/files.js';
import {
  answer,
  command,
  dialog,
  expect,
  inspect,
  openNotebook,
  outputOf,
  pasteKeys,
  press,
  row,
  run,
  runWithoutErrors,
  SETUP,
  showTab,
  test,
  unfold
} from './support/lab.js';
import { recordDownloads } from './support/traffic.js';

const ALL_KEYS = ['k1', 'k2', 'k3'];

test('the plan starts from the settings in force, and gives many columns a key at once', async ({
  page,
  tmpPath
}) => {
  await openNotebook(page, `${tmpPath}/n.ipynb`, [
    `${IMPORTS}
df = pd.DataFrame(0, range(3), ["SSN", "email", "phone", *(f"{kind}_{n}" for kind in ("lab", "visit", "note") for n in range(99))])
seal.configure({"footer.key": "k1", "column.keys": "k2:SSN", "plaintext.footer": True})`,
    'from collections import Counter\ndict(Counter(c["masterKeyId"] for c in seal.write(df, "f").columns)), seal.last_report().footer["mode"]'
  ]);
  await pasteKeys(page, keyList(...ALL_KEYS));
  await run(page, 0);
  await page.locator('.jp-Notebook .jp-mod-active').focus();
  await command(page, 'parquet-seal:protect');
  const form = dialog(page);
  await expect(form.getByLabel('Key for SSN')).toHaveValue('k2');
  await expect(form.getByLabel('Footer key')).toHaveValue('k1');
  await press(form, 'Tick all that look sensitive (3)');
  await form.getByLabel('Key for email').selectOption('k2');
  await form.getByLabel('Key for phone').selectOption('k2');
  await form.getByLabel('Find columns').fill('LAB_*');
  await page.keyboard.press('Enter');
  await form.getByLabel('Key for all 99').selectOption('k3');
  await form.getByLabel('Encrypt lab_0').uncheck();
  await expect(form).toContainText('101 of 300 columns will be encrypted');
  await form.getByText('More options').press('Enter');
  await answer(
    page,
    { 'End with': 'settings', 'plaintext.footer': '' },
    'Protect'
  );
  await expect(page.locator('.jp-Notebook .jp-mod-active')).toContainText(
    '"k3": ["lab_1"'
  );
  expect((await runWithoutErrors(page))[2]).toBe(
    "({'k2': 3, None: 199, 'k3': 98}, 'encrypted')"
  );
});

test('in a folder of 1,000 files, the odd ones stand out and open', async ({
  page,
  tmpPath
}) => {
  runPython(
    tmpPath,
    `import shutil
seal.write(people(20), "lake/p0000", WRITE)
for n in range(1, 1000):
    shutil.copy("lake/p0000", f"lake/p{n:04}")
pq.write_table(people(20), "lake/p0700")
seal.write(people(20), "lake/p0800", {**WRITE, "column.keys": "k3:ssn,card"})
flip(Path("lake/p0900"), 30)`
  );
  await pasteKeys(page, keyList(...ALL_KEYS));
  const view = await inspect(page, `${tmpPath}/lake`);
  await expect
    .poll(() => view.getByRole('progressbar').evaluate(bar => bar.value))
    .toBeGreaterThan(0);
  await expect(view).toContainText(
    "1 of 1000 files NOT encrypted; 'p0700' is plain",
    {
      timeout: 90_000
    }
  );
  await expect(view).toContainText('are damaged: 3.', { timeout: 90_000 });
  const rows = view
    .getByRole('table', { name: 'Files and columns' })
    .getByRole('row');
  await expect(rows).toHaveCount(51);
  expect(
    (await rows.allInnerTexts())
      .slice(1, 5)
      .map(text => text.split(/\s+/).join(' ').trim())
  ).toEqual([
    'p0700 NOT encrypted plain plain plain plain plain',
    'p0800 passed k1 plain plain k3 k3',
    'p0900 FAILED k1 damaged plain k2 k3',
    'p0000 passed k1 plain plain k2 k3'
  ]);
  await press(view, 'p0700');
  await press(view, 'Encrypt…');
  await expect(dialog(page).getByLabel('Save as')).toHaveValue(
    `${tmpPath}/lake/p0700.encrypted`
  );
  await answer(page, {}, 'Cancel');
  await press(view, 'Back to the folder');
  await view.getByLabel('Filter files by name').fill('0999');
  await expect(rows).toHaveCount(2);
});

test('damage that the grid meets turns the verdict red', async ({
  page,
  tmpPath
}) => {
  runPython(
    tmpPath,
    `seal.write(people(600_000), "f", WRITE, row_group_size=100_000, compression="none")
flip(Path("f"), arrow_open("f").metadata.row_group(5).column(2).data_page_offset + 100)`
  );
  await pasteKeys(page, keyList(...ALL_KEYS));
  const view = await inspect(page, `${tmpPath}/f`);
  await expect(view).toContainText('pages not checked yet');
  await expect(row(view, 'ssn')).toContainText('AES-GCM: not checked yet');
  await (
    await showTab(view, 'Data')
  )
    .getByRole('application')
    .press('Control+ArrowDown');
  await expect(view.locator('.jp-ParquetSeal-verdict')).toHaveAttribute(
    'data-level',
    'failed'
  );
  await expect(view.getByRole('alert')).toContainText(
    "row group 5, the data page 0 of the column 'ssn'"
  );
  await expect(row(await showTab(view, 'Columns'), 'ssn')).toContainText(
    'FAILED'
  );
});

for (const [name, table, most] of [
  ['1 MB', 'people(40_000)', 4],
  [
    '300 columns',
    'pa.table({"id": range(9000), **{f"c{n}": np.random.rand(9000) for n in range(297)}, "ssn": range(9000), "card": range(9000)})',
    8
  ]
]) {
  test(`the grid’s first screen of ${name} takes at most ${most} requests`, async ({
    page,
    tmpPath
  }) => {
    runPython(
      tmpPath,
      `import numpy as np\nseal.write(${table}, "grid.parquet", WRITE, row_group_size=5000)`
    );
    await pasteKeys(page, keyList(...ALL_KEYS));
    const view = await inspect(page, `${tmpPath}/grid.parquet`);
    await expect(view).toContainText(
      /every check passed|pages not checked yet/
    );
    await expect(view.getByRole('progressbar')).toHaveCount(0);
    const fetched = recordDownloads(page, `${tmpPath}/grid.parquet`);
    await (await showTab(view, 'Data')).getByRole('application').focus();
    await expect(view).toContainText('id, row 0: 0');
    await page.waitForTimeout(1000);
    const requests = fetched.count();
    console.log(`Requests for the first screen of ${name}: ${requests}`);
    expect(requests).toBeGreaterThan(0);
    expect(requests).toBeLessThanOrEqual(most);
  });
}

for (const theme of ['Light', 'Dark']) {
  test(`every view passes axe-core in the ${theme} theme`, async ({
    page,
    tmpPath
  }) => {
    const check = async name => {
      await expectAccessible(page, name);
      await page.screenshot({
        path: join(ROOT, `build/screenshots/axe-${name}-${theme}.png`)
      });
    };
    await page.theme.setTheme(`JupyterLab ${theme}`);
    runPython(
      tmpPath,
      `for name in "abc":
    seal.write(people(), f"d/{name}", {**WRITE, "plaintext.footer": True}, row_group_size=400)
flip(Path("d/b"), 100)
pq.write_table(people(), "d/d")`
    );
    await pasteKeys(page, keyList('k1', 'k2'));
    const view = await inspect(page, `${tmpPath}/d`);
    await expect(view).toContainText('damaged');
    await check('folder');
    await press(view, 'b');
    for (const tab of [
      'Columns',
      'Layout',
      'Key chain',
      'Data',
      'Legacy read',
      'Tampering',
      'Raw footer'
    ]) {
      await showTab(view, tab);
      await check(tab);
    }
    await command(page, 'parquet-seal:encrypt', { path: `${tmpPath}/d/d` });
    await dialog(page)
      .getByRole('button', { name: /look sensitive/ })
      .click();
    await check('dialog');
    await answer(page, {}, 'Cancel');
    await openNotebook(page, `${tmpPath}/n.ipynb`, [
      `${SETUP}\ndf = people().to_pandas()\nseal.verify("d/a")`,
      '_ = %parquet_read d/a --legacy'
    ]);
    await runWithoutErrors(page);
    await unfold(page, 'Settings in force');
    await expect(await outputOf(page, '--legacy')).toContainText('Protected');
    await check('notebook');
  });
}
