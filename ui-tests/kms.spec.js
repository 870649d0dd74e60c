import { readFileSync } from 'node:fs';

import { installExtension } from './support/extension.js';
import { runPython } from './support/files.js';
import {
  answer,
  dialog,
  expect,
  inspect,
  openNotebook,
  row,
  run,
  runWithoutErrors,
  SETUP,
  test,
  unfold
} from './support/lab.js';
import { freePort, onServer, startVault } from './support/servers.js';
import { recordTraffic, secretsIn } from './support/traffic.js';

let vault;
test.beforeEach(async () => (vault = await startVault()));
test.afterEach(() => vault.stop());

const allowCors = baseURL =>
  vault.call('sys/config/cors', { allowed_origins: [baseURL] });

async function connect(page, fields) {
  await (
    await unfold(page, 'Key service')
  )
    .getByRole('button', { name: 'Connect…' })
    .click();
  await answer(page, fields, 'Connect');
}

test('the panel tells unreachable, CORS and a bad token apart, then lists the keys', async ({
  page,
  baseURL
}) => {
  await connect(page, {
    Address: `http://127.0.0.1:${await freePort()}`,
    Token: 'not-a-token'
  });
  await expect(dialog(page)).toContainText('is unreachable');
  await answer(page, { Address: vault.url }, 'Connect');
  await expect(dialog(page)).toContainText(
    `blocked it under CORS. Allow the origin ${baseURL}`
  );
  await allowCors(baseURL);
  await answer(page, {}, 'Connect');
  await expect(dialog(page)).toContainText('expired or is not valid');
  await answer(page, { Token: await vault.token('k1') }, 'Connect');
  await expect(
    page
      .getByRole('list', { name: 'Keys of the service' })
      .getByRole('listitem')
  ).toHaveText(['k1', 'k2', 'k3']);
});

test('the panel’s token serves both engines, stays in the tab, and decides the columns', async ({
  page,
  baseURL,
  tmpPath
}) => {
  await allowCors(baseURL);
  const traffic = recordTraffic(page);
  const token = await vault.token('k1', 'k2', 'k3');
  await connect(page, { Address: vault.url, Token: token });
  await expect(page.getByText(`Connected to ${vault.url}`)).toBeVisible();
  await openNotebook(page, `${tmpPath}/n.ipynb`, [
    `${SETUP}
%parquet_config footer.key=k1 column.keys=k2:ssn;k3:card
for engine in ("browser", "kernel"):
    seal.write(people(), "f", {"seal.engine": engine})
    print(len(seal.read("f", {"seal.engine": engine})), seal.last_report().engine)`,
    `seal.inspect("f", {"kms.instance.url": "${vault.url}/elsewhere"}).footer["reason"]`
  ]);
  expect(await run(page, 0)).toBe('1000 browser\n1000 kernel');
  expect(await run(page, 1)).toContain('Vault needs a token');
  await page.evaluate(() =>
    window.jupyterapp.shell.currentWidget.context.save()
  );
  const storage = Buffer.from(
    await page.evaluate(() => JSON.stringify([localStorage, sessionStorage]))
  );
  expect(
    secretsIn(
      [...traffic, storage, readFileSync(onServer(tmpPath, 'n.ipynb'))],
      [token, vault.url]
    )
  ).toEqual([vault.url]);

  const view = await inspect(page, `${tmpPath}/f`);
  for (const [key, ssn, card] of [
    ['k2', 'key held', 'locked'],
    ['k3', 'locked', 'key held']
  ]) {
    await connect(page, { Token: await vault.token('k1', key) });
    await expect(row(view, 'ssn').getByRole('cell').nth(2)).toContainText(ssn);
    await expect(row(view, 'card').getByRole('cell').nth(2)).toContainText(
      card
    );
  }
});

test('a file’s own KMS address is contacted only once the user confirms it', async ({
  page,
  baseURL,
  tmpPath
}) => {
  await allowCors(baseURL);
  runPython(
    tmpPath,
    `seal.write(people(), "f", {"uniform.key": "k1", "kms.client.class": "vault", "kms.instance.url": "${vault.url}", "key.access.token": "root"})`
  );
  const requests = [];
  page
    .context()
    .on(
      'request',
      request => request.url().startsWith(vault.url) && requests.push(request)
    );
  const view = await inspect(page, `${tmpPath}/f`);
  await expect(view).toContainText('Footer not checked');
  await view
    .getByRole('button', { name: 'Use the file’s key service…' })
    .click();
  await expect(dialog(page).getByLabel('Address')).toHaveValue(vault.url);
  expect(requests).toEqual([]);
  await answer(page, { Token: await vault.token('k1') }, 'Connect');
  await expect(view).toContainText('Footer verified');
});

test('another extension registers a client through the token', async ({
  page,
  tmpPath
}) => {
  const remove = installExtension(`
    import { IKmsRegistry } from 'parquet-seal/tokens';
    const kept = [];
    const client = { wrapKey: async key => String(kept.push(key) - 1), unwrapKey: async index => kept[index] };
    export default { id: 'other:kms', autoStart: true, requires: [IKmsRegistry], activate: (_, registry) => registry.register('notes', client) };`);
  await page.reload().finally(remove);
  await openNotebook(page, `${tmpPath}/n.ipynb`, [
    `${SETUP}
%parquet_config kms.client.class=notes uniform.key=any
seal.write(people(), "f", {"seal.engine": "kernel"})
len(seal.read("f")), seal.last_report().engine`
  ]);
  expect(await runWithoutErrors(page)).toEqual(["(1000, 'browser')"]);
});
