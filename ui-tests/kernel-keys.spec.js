/** JupyterLab's inspector with the keys of a notebook. */
import { existsSync } from 'node:fs';

import { keyList, runPython } from './support/files.js';
import {
  expect,
  inspect,
  inspector,
  move,
  openNotebook,
  outputOf,
  pasteKeys,
  press,
  row,
  run,
  runWithoutErrors,
  SETUP,
  showTab,
  test
} from './support/lab.js';
import { onServer, startVault } from './support/servers.js';

async function expectOpen(view, notebook) {
  await expect(view).toContainText('every check passed');
  await expect(view.getByLabel('Keys from').locator(':checked')).toContainText(
    notebook
  );
  await (await showTab(view, 'Data')).getByRole('application').focus();
  await view.page().keyboard.press('ArrowRight');
  await expect(view.getByRole('tabpanel')).toContainText('name, row 0: name-0');
}

test('from an output: Vault, AWS, a Python client, a key file and S3, with no secret sent to the tab', async ({
  page,
  tmpPath
}) => {
  const vault = await startVault();
  const token = await vault.token('k1', 'k2', 'k3');
  runPython(
    tmpPath,
    `Path("keys.txt").write_text(READ["key.list"]); Path("token").write_text("${token}")`
  );
  const received = [];
  page.on('websocket', socket =>
    socket.on('framereceived', ({ payload }) => received.push(String(payload)))
  );
  const writes = {
    vault: `"vault.parquet", {**plan, "kms.client.class": "vault", "kms.instance.url": "${vault.url}", "key.access.token": "file:token"}`,
    aws: '"aws.parquet", {"kms.client.class": "aws", "uniform.key": boto3.client("kms").create_key()["KeyMetadata"]["Arn"]}',
    client: '"client.parquet", {**plan, "kms.client.class": "mine"}',
    file: '"file.parquet", {**plan, "key.list": "file:keys.txt"}',
    s3: 'f"s3://{bucket}/people?endpoint_override={endpoint}&scheme=http", {**plan, "key.list": "file:keys.txt"}'
  };
  const path = `${tmpPath}/n.ipynb`;
  try {
    await openNotebook(page, path, [
      `${SETUP}
import os
from support.storages import *
endpoint = (moto := moto_server()).__enter__()
os.environ.update(aws_environment(endpoint))
bucket = new_bucket(endpoint).name
seal.register_kms("mine", InMemoryKms())
plan = {"footer.key": "k1", "column.keys": "k2:ssn", "seal.engine": "kernel"}`,
      ...Object.entries(writes).map(
        ([name, rest]) => `seal.write(people(), ${rest})  # to ${name}`
      ),
      'moto.__exit__(None, None, None)'
    ]);
    await run(page, 0);
    for (const [index, name] of Object.keys(writes).entries()) {
      await openNotebook(page, path);
      await run(page, index + 1);
      await press(await outputOf(page, `# to ${name}`), 'Open inspector');
      await expectOpen(inspector(page), 'n.ipynb');
    }
  } finally {
    await vault.stop();
    await openNotebook(page, path);
    await run(page, 5);
  }
  expect(received.join()).toContain('name-0');
  for (const secret of [
    token,
    keyList('k1').slice(3),
    keyList('k2').slice(3)
  ]) {
    expect(received.join()).not.toContain(secret);
  }
});

test('a picked notebook lends its keys, also while a cell runs, and the panel’s still count', async ({
  page,
  tmpPath
}) => {
  runPython(tmpPath, 'seal.write(people(), "data/f", WRITE)');
  await openNotebook(page, `${tmpPath}/deep/n.ipynb`, [
    `${SETUP}\nseal.configure(only("k1", "k2"))`,
    'import time; Path("started").touch(); time.sleep(120)'
  ]);
  await run(page, 0);
  const view = await inspect(page, `${tmpPath}/data/f`);
  await expect(view).toContainText('it needs the key k1');
  await view.getByLabel('Keys from').selectOption({ index: 1 });
  await expect(row(view, 'card')).toContainText('locked');

  await openNotebook(page, `${tmpPath}/deep/n.ipynb`);
  run(page, 1).catch(() => undefined);
  // Starting the cell brings its notebook to the front.
  await expect
    .poll(() => existsSync(onServer(tmpPath, 'deep/started')))
    .toBe(true);
  await pasteKeys(page, keyList('k3'));
  await expectOpen(await inspect(page, `${tmpPath}/data/f`), 'n.ipynb');
  await view.getByLabel('Keys from').selectOption({ label: 'the key panel' });
  await expect(await inspect(page, `${tmpPath}/data/f`)).toContainText(
    'it needs the key k1'
  );
});

test('a kernel that stays behind its moved notebook names the same files', async ({
  page,
  tmpPath
}) => {
  runPython(tmpPath, 'seal.write(people(), "data/f", WRITE)');
  await openNotebook(page, `${tmpPath}/deep/n.ipynb`, [
    `${SETUP}\nseal.inspect("../data/f", READ)`
  ]);
  const stored = () =>
    page.evaluate(() =>
      JSON.stringify(window.jupyterapp.shell.currentWidget.model)
    );
  await run(page, 0);
  expect(await stored()).toContain('"path":"../data/f"');
  await move(page, `${tmpPath}/deep/n.ipynb`, `${tmpPath}/n.ipynb`);
  await run(page, 0);
  expect(await stored()).toContain('"path":"data/f"');
});

test('a kernel without parquet-seal says so', async ({ page, tmpPath }) => {
  runPython(tmpPath, 'seal.write(people(), "f", WRITE)');
  await openNotebook(page, `${tmpPath}/n.ipynb`, [
    'import sys; sys.modules["parquet_seal"] = None'
  ]);
  await runWithoutErrors(page);
  const view = await inspect(page, `${tmpPath}/f`);
  await view.getByLabel('Keys from').selectOption({ index: 1 });
  await expect(view.getByRole('alert')).toContainText(
    'Install that version there'
  );
});

test('other tools read with the panel’s keys, which reach no other process', async ({
  page,
  tmpPath
}) => {
  await pasteKeys(page, keyList('k1', 'k2', 'k3'));
  await openNotebook(page, `${tmpPath}/n.ipynb`, [
    `${SETUP}
%parquet_config footer.key=k1 column.keys=k2:ssn
import duckdb, pickle, pandas as pd, polars as pl
people().to_pandas().to_parquet("seal://f")
duckdb.register_filesystem(seal.SealFileSystem())
print(
    pd.read_parquet("seal://f").ssn.count(),
    duckdb.sql("select count(ssn) from read_parquet('seal://f')").fetchall()[0][0],
    seal.scan_polars("f").select(pl.col("ssn").count()).collect().item(),
    seal.dataset("f", {"seal.engine": "browser"}).to_table()["ssn"].null_count,
)`,
    'pickle.dumps(seal.SealFileSystem())'
  ]);
  expect(await run(page, 0)).toBe('857 857 857 143');
  expect(await run(page, 1)).toContain('lives only in the browser tab');
});
