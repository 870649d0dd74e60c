import { join } from 'node:path';

import { ROOT } from '../scripts/tools.mjs';
import { keyList, runPython } from './support/files.js';
import {
  answer,
  command,
  expect,
  inspect,
  inspector,
  openNotebook,
  pasteKeys,
  runWithoutErrors,
  SETUP,
  showTab,
  test
} from './support/lab.js';

const CUSTOMERS = `import numpy as np
random, n = np.random.default_rng(0), 200_000
customers = pa.table({
    "id": range(n),
    "city": random.choice(["Lisbon", "Nairobi", "Osaka", "Quito"], n),
    "joined": pa.array(random.integers(15_000, 20_000, n, "int32")).cast(pa.date32()),
    "SSN": [f"000-{i % 97:02}-{i % 9973:04}" if i % 5 else None for i in range(n)],
    "address": [{"street": f"{i % 5000} Main Street", "zip": i % 90_000} for i in range(n)],
    "CreditCard": random.integers(4 * 10**15, 5 * 10**15, n),
})
plan = {**READ, "footer.key": "k1", "column.keys": "k2:SSN,address;k3:CreditCard", "plaintext.footer": True, "seal.aad.prefix": "customers/2026"}
`;

for (const theme of ['Light', 'Dark']) {
  test(theme, async ({ page, tmpPath }) => {
    const shoot = async (
      name,
      path = join(ROOT, `build/screenshots/${name}-${theme}.png`)
    ) => {
      await expect(page.locator('.jp-ParquetSeal progress')).toHaveCount(0);
      await page.waitForTimeout(name === 'data' ? 3000 : 700);
      await page.screenshot({ path });
    };
    await page.theme.setTheme(`JupyterLab ${theme}`);
    runPython(
      tmpPath,
      `${CUSTOMERS}
seal.write(customers, "customers.parquet", plan, row_group_size=50_000)
seal.write(customers, "damaged.parquet", {**plan, "plaintext.footer": False}, row_group_size=50_000)
flip(Path("damaged.parquet"), 2_000_000)`
    );
    await command(page, 'parquet-seal:show-keys');
    await command(page, 'parquet-seal:open-inspector');
    await shoot('empty');
    await page.evaluate(() => window.jupyterapp.shell.closeAll());
    await inspect(page, `${tmpPath}/damaged.parquet`);
    await shoot('locked');

    await pasteKeys(page, keyList('k1', 'k2'));

    await inspector(page).getByRole('button', { name: 'Show where' }).click();
    await shoot('damaged');
    await page.evaluate(() => window.jupyterapp.shell.closeAll());
    const view = await inspect(page, `${tmpPath}/customers.parquet`);
    for (const tab of [
      'Columns',
      'Key chain',
      'Data',
      'Legacy read',
      'Raw footer'
    ]) {
      await showTab(view, tab);
      await shoot(tab.replace(' ', '-').toLowerCase());
    }
    await (await showTab(view, 'Tampering')).getByRole('button').click();
    await shoot('tampering');
    await (
      await showTab(view, 'Layout')
    )
      .getByRole('button', { name: 'SSN, row group 1' })
      .click();
    await shoot(
      'layout',
      theme === 'Light' ? join(ROOT, 'docs/inspector.png') : undefined
    );
    await command(page, 'parquet-seal:encrypt', {
      path: `${tmpPath}/customers.parquet`
    });
    await expect(page.getByLabel('Save as')).toBeVisible();
    await shoot('encrypt');
    await answer(page, {}, 'Cancel');

    await openNotebook(page, `${tmpPath}/n.ipynb`, [
      `${SETUP}\ndf = people().to_pandas()`,
      '%parquet_write df f.parquet footer.key=k1 column.keys=k2:ssn plaintext.footer=true',
      '_ = %parquet_read f.parquet --legacy'
    ]);
    await runWithoutErrors(page);
    await shoot('notebook');
    await command(page, 'parquet-seal:protect');
    await page.getByLabel('Encrypt ssn').check();
    await shoot('protect');
  });
}
