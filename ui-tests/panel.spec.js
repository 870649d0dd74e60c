import { readFileSync } from 'node:fs';

import { Decrypter, armor } from 'age-encryption';

import { keyList, runPython } from './support/files.js';
import {
  answer,
  dialog,
  expect,
  NEW_PASSPHRASE,
  openNotebook,
  openPanel,
  PASSPHRASE,
  pasteKeys,
  press,
  run,
  runWithoutErrors,
  SETUP,
  test,
  unfold
} from './support/lab.js';
import { onServer } from './support/servers.js';
import { recordTraffic, secretsIn } from './support/traffic.js';

const keysIn = panel =>
  panel.getByRole('list', { name: 'Master keys' }).getByRole('listitem');

test('a generated key is unusable until exported; the export is an age file', async ({
  page,
  tmpPath
}) => {
  await openNotebook(page, `${tmpPath}/n.ipynb`, [
    `${SETUP}\nrows = people()\n%parquet_write rows f uniform.key=mine`,
    'len(seal.read("f"))'
  ]);
  const panel = await openPanel(page);
  await press(panel, 'Generate…');
  await expect(dialog(page).getByLabel('Key id')).toBeFocused();
  await answer(page, { 'Key id': 'mine', Length: '192' }, 'Generate');
  await expect(keysIn(panel)).toHaveText([
    /mine.*not usable yet.*192 bits · \w{4} \w{4} \w{4}/
  ]);
  expect(await run(page, 0)).toMatch(
    /^ERROR KeyAccessError: The master key 'mine' is not available[^\n]*$/
  );

  await press(panel, 'Export…');
  await answer(
    page,
    { ...NEW_PASSPHRASE, 'The same again': 'a slip' },
    'Export'
  );
  await expect(dialog(page)).toContainText('The two passphrases differ');
  const download = page.waitForEvent('download');
  await answer(page, NEW_PASSPHRASE, 'Export');
  const exported = await (await download).path();
  await expect(keysIn(panel)).toHaveText([/this tab/]);
  expect(await run(page, 0)).toContain('the footer check passed');

  const decrypter = new Decrypter();
  decrypter.addPassphrase(PASSPHRASE);
  const [{ key }] = JSON.parse(
    await decrypter.decrypt(
      armor.decode(readFileSync(exported, 'utf8')),
      'text'
    )
  ).keys;
  expect(
    runPython(
      tmpPath,
      `import base64; print(len(arrow_read("f", {"mine": base64.b64decode("${key}")})))`
    )
  ).toBe('1000');
  expect(await page.content()).not.toContain(key);
  await press(panel, 'Reveal mine');
  await expect(dialog(page)).toContainText(`mine:${key}`);
  await answer(page, {}, 'Close');

  await press(panel, 'Remove mine');
  await expect(dialog(page)).toContainText('lost for good');
  await answer(page, {}, 'Remove');
  expect(await run(page, 1)).toContain('KeyAccessError');
  await press(panel, 'Import…');
  await dialog(page).getByLabel('Keyring file').setInputFiles(exported);
  await answer(page, { Passphrase: 'not the right one' }, 'Open');
  await expect(dialog(page)).toContainText('does not open this keyring');
  await answer(page, { Passphrase: PASSPHRASE }, 'Open');
  await expect(dialog(page)).toContainText('Add these keys?');
  await answer(page, {}, 'Add');
  await expect(keysIn(panel)).toHaveCount(1);
  expect(await run(page, 1)).toBe('1000');
});

test('the tab’s keys serve both engines and never reach the server', async ({
  page,
  tmpPath
}) => {
  const traffic = recordTraffic(page);
  const keys = keyList('k1', 'k2', 'k3');
  const panel = await pasteKeys(page, keys);
  await press(panel, 'Save in browser');
  await answer(page, NEW_PASSPHRASE, 'Save');
  await expect(keysIn(panel)).toHaveText([/saved/, /saved/, /saved/]);
  const cells = ['browser', 'kernel'].map(
    engine =>
      `%parquet_write rows ${engine} seal.engine=${engine}\nlen(seal.read("${engine}", {"seal.engine": "${engine}"})), seal.last_report().engine`
  );
  await openNotebook(page, `${tmpPath}/n.ipynb`, [
    `${SETUP}\nrows = people()\n%parquet_config footer.key=k1 column.keys=k2:ssn;k3:card`,
    ...cells
  ]);
  expect((await runWithoutErrors(page)).slice(1)).toEqual([
    "(1000, 'browser')",
    "(1000, 'kernel')"
  ]);
  expect(
    runPython(
      tmpPath,
      'print(arrow_read("browser") == arrow_read("kernel") == people())'
    )
  ).toBe('True');
  await page.evaluate(() =>
    window.jupyterapp.shell.currentWidget.context.save()
  );

  const storage = await page.evaluate(() =>
    JSON.stringify([localStorage, sessionStorage])
  );
  const everything = [
    ...traffic,
    readFileSync(onServer(tmpPath, 'n.ipynb')),
    Buffer.from(storage)
  ];
  expect(
    secretsIn(everything, ['renewedKeyIds', 'PARE', 'BEGIN AGE'])
  ).toHaveLength(3);
  expect(
    secretsIn(everything, [
      PASSPHRASE,
      ...keys.split(', ').map(entry => Buffer.from(entry.slice(3), 'base64'))
    ])
  ).toEqual([]);

  await panel.getByRole('button', { name: /^Lock/ }).click();
  for (const cell of [1, 2]) {
    expect(await run(page, cell)).toContain(
      "The master key 'k1' is not available. The saved keyring is locked: choose Unlock"
    );
  }
  await page.reload();
  await openPanel(page);
  await expect(keysIn(panel)).toHaveCount(0);
  await press(panel, 'Unlock…');
  await answer(page, { Passphrase: PASSPHRASE }, 'Unlock');
  await expect(keysIn(panel)).toHaveCount(3);
});

test('a change of the tab’s keys empties the kernel engine’s cache', async ({
  page,
  tmpPath
}) => {
  runPython(tmpPath, 'seal.write(people(), "f", UNIFORM)');
  const panel = await pasteKeys(page, keyList('k2'));
  await openNotebook(page, `${tmpPath}/n.ipynb`, [
    `${SETUP}\nseal.register_kms("c", kms := InMemoryKms())`,
    'seal.read("f", {"kms.client.class": "c"}); len(kms.calls)'
  ]);
  await runWithoutErrors(page);
  expect(await run(page, 1)).toBe('1');
  await panel.getByRole('button', { name: /^Lock/ }).click();
  await expect.poll(() => run(page, 1)).toBe('2');
});

test.describe('with settings', () => {
  test.use({
    mockSettings: {
      'parquet-seal:plugin': {
        lockAfterIdleMinutes: 0.05,
        properties: { algorithm: 'AES-GCM-CTR' }
      }
    }
  });

  test('an idle tab locks', async ({ page }) => {
    const panel = await pasteKeys(page, keyList('k1'));
    await expect(await unfold(page, 'Settings in force')).toContainText(
      /algorithm\s*settings\s*AES_GCM_CTR_V1/
    );
    await expect(keysIn(panel)).toHaveCount(0);
  });
});
