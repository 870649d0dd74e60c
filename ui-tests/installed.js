/** Run by `tests/packages`, with the extension and the kernel of a fresh installation. */
import { keyList } from './support/files.js';
import {
  expect,
  inspect,
  openNotebook,
  pasteKeys,
  runWithoutErrors,
  test
} from './support/lab.js';

test('the installed extension and kernel do the main job, and the tab asks no other server', async ({
  page,
  tmpPath
}) => {
  const origins = new Set();
  page
    .context()
    .on('request', request => origins.add(new URL(request.url()).origin));
  await page.reload();
  await pasteKeys(page, keyList('k1'));
  const cell = `import pyarrow as pa, parquet_seal as seal, sys
seal.write(pa.table({"x": [1]}), "f", {"uniform.key": "k1"})
print(seal.read("f", output="arrow").num_rows, seal.last_report().engine, sys.executable)`;
  await openNotebook(page, `${tmpPath}/n.ipynb`, [cell], 'installed');
  expect(await runWithoutErrors(page)).toEqual([
    `1 browser ${process.env.SEAL_TEST_INSTALLED}`
  ]);
  await expect(await inspect(page, `${tmpPath}/f`)).toContainText(
    'Footer verified'
  );
  expect([...origins]).toEqual([new URL(page.url()).origin]);
});
