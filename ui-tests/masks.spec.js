import { readFileSync } from 'node:fs';

import { runPython } from './support/files.js';
import {
  command,
  expect,
  openNotebook,
  outputOf,
  runWithoutErrors,
  SETUP,
  test
} from './support/lab.js';
import { onServer } from './support/servers.js';

const OUTPUT = '.jp-OutputArea-output';
const SHOWN = ['df.head(3)', 'df.ssn[:2]', 'pl.from_pandas(df[:2])'];

test('protected values are on the screen, and in no saved file', async ({
  page,
  tmpPath
}, { outputDir }) => {
  runPython(tmpPath, 'seal.write(people(), "people.parquet", WRITE)');
  const path = `${tmpPath}/masks.ipynb`;
  await openNotebook(page, path, [
    `${SETUP}\nimport polars as pl\ndf = seal.read("people.parquet", READ)`,
    ...SHOWN,
    'shown = display(df[:1], display_id=True); shown.update(df[8:9])',
    'import ipywidgets\nclass Grid(ipywidgets.Button):\n  def __repr__(self): return repr(self.frame.ssn)\ngrid = Grid(description="Sort"); grid.frame = df[:1]; grid',
    'seal.configure({"seal.policy": "file:absent.toml"}); df[9:10]'
  ]);
  await runWithoutErrors(page);
  await expect(await outputOf(page, 'absent.toml', OUTPUT)).toContainText(
    /ssn-000000009.*not saved, as masking it failed.*absent.toml/s
  );
  await expect(await outputOf(page, 'update', OUTPUT)).toContainText(
    'ssn-000000008'
  );
  const grid = await outputOf(page, 'Grid', OUTPUT);
  await expect(grid).toContainText('shown here only');
  await expect(grid.getByRole('button', { name: 'Sort' })).toBeVisible();
  for (const source of SHOWN.toReversed()) {
    const output = await outputOf(page, source, OUTPUT);
    await expect(output).toContainText(/ssn-000000001.*shown here only/s);
    await expect(output).not.toContainText('•••');
  }
  await page.screenshot({ path: `${outputDir}/live.png` });

  await page.evaluate(async () => {
    const { context } = window.jupyterapp.shell.currentWidget;
    await context.save();
    await context.createCheckpoint();
  });
  for (const file of [
    'masks.ipynb',
    '.ipynb_checkpoints/masks-checkpoint.ipynb'
  ]) {
    const text = readFileSync(onServer(tmpPath, file), 'utf8');
    expect(text).toContain('<td>•••</td>');
    expect(text).toContain('<td>name-1</td>');
    expect(text).not.toContain('ssn-0');
  }

  await command(page, 'application:close');
  await expect(page.locator('.jp-Notebook')).toHaveCount(0);
  await openNotebook(page, path);
  for (const source of SHOWN.toReversed()) {
    const output = await outputOf(page, source, OUTPUT);
    await expect(output).toContainText(/•••.*not saved in the notebook/s);
    await expect(output).not.toContainText('ssn-0');
  }
  await page.screenshot({ path: `${outputDir}/reopened.png` });
});
