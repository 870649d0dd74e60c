/** The everyday jobs, by mouse and keyboard alone. */
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { ROOT } from '../scripts/tools.mjs';
import { actionsOf } from './support/actions.js';
import { expectAccessible } from './support/axe.js';
import { keyList, runPython } from './support/files.js';
import {
  answer,
  browse,
  command,
  contextMenu,
  dialog,
  expect,
  fill,
  inspect,
  inspector,
  NEW_PASSPHRASE,
  openNotebook,
  openPanel,
  outputOf,
  PASSPHRASE,
  pasteKeys,
  press,
  protect,
  row,
  run,
  runWithoutErrors,
  SETUP,
  test,
  unfold
} from './support/lab.js';
import { onServer } from './support/servers.js';

const LAPTOP = { width: 1366, height: 700 };

async function downloaded(page, path, action) {
  const download = page.waitForEvent('download', { timeout: 60_000 });
  await action();
  await (await download).saveAs(path);
}

/** Press a button, and Cancel before its work can have ended. */
function cancelAfter(page, name) {
  return dialog(page)
    .getByRole('button', { name, exact: true })
    .evaluate(button => {
      button.click();
      button.previousElementSibling.click();
    });
}

async function expectNoScrolling(view) {
  expect(
    await view.evaluate(node => node.scrollHeight - node.clientHeight)
  ).toBeLessThanOrEqual(1);
}

test('protecting takes 8 actions, sharing 4 and rotating 3, on a laptop’s screen', async ({
  page,
  tmpPath
}) => {
  await page.setViewportSize(LAPTOP);
  const at = name => onServer(tmpPath, name);
  const file = 'df.parquet.encrypted';
  const statesWith = (keyring, secret) =>
    runPython(
      tmpPath,
      `print(*states(seal.inspect("${file}", {"seal.keyring": "file:${keyring}", "seal.keyring.secret": "file:${secret}"})).values())`
    );
  writeFileSync(at('passphrase'), PASSPHRASE);
  execFileSync('age-keygen', ['-o', at('colleague')], { stdio: 'pipe' });
  const [recipient] = /age1\w+/.exec(readFileSync(at('colleague'), 'utf8'));
  await browse(page, tmpPath);
  await openNotebook(page, `${tmpPath}/n.ipynb`, [
    `${SETUP}\ndf = people(60_000).to_pandas()`
  ]);
  await run(page, 0);
  const panel = page.locator('#parquet-seal-keys');

  const protecting = await actionsOf(page, async () => {
    await page.getByRole('tab', { name: 'Parquet Encryption' }).click();
    await expect(panel.getByRole('button')).toHaveText(['Protect a table…']);
    await press(panel, 'Protect a table…');
    await expect(
      dialog(page).getByLabel('Table', { exact: true })
    ).toBeFocused();
    await dialog(page).getByLabel('Encrypt ssn').check();
    await dialog(page).getByLabel('Encrypt card').check();
    await expectNoScrolling(page.locator('.jp-ParquetSeal-form'));
    await downloaded(page, at('backup.age'), () =>
      answer(page, NEW_PASSPHRASE, 'Protect')
    );
    await expect(page.locator('.jp-Notebook .jp-mod-active')).toBeFocused();
    await page.keyboard.press('Shift+Enter');
    await expect(await outputOf(page, 'seal.write')).toContainText(
      '2 of 4 columns encrypted'
    );
  });
  expect(protecting).toBe(8);
  expect(statesWith('backup.age', 'passphrase')).toBe(
    'plain plain unlocked unlocked'
  );
  await expect(
    panel.getByRole('list', { name: 'Jobs' }).getByRole('button')
  ).toHaveCount(4);
  await expectNoScrolling(panel);

  await browse(page, tmpPath);
  await command(page, 'filebrowser:refresh');
  const view = inspector(page);
  const open = () =>
    page.locator('.jp-DirListing').getByText(file, { exact: true }).dblclick();
  const sharing = await actionsOf(page, async () => {
    await open();
    await press(view, 'Share ssn…');
    await expect(dialog(page)).toContainText(/keys 'ssn-\w+', 'footer-\w+'/);
    await downloaded(page, at('shared.age'), () =>
      answer(page, { Recipients: recipient }, 'Share')
    );
  });
  expect(sharing).toBe(4);
  expect(statesWith('shared.age', 'colleague')).toBe(
    'plain plain unlocked locked'
  );

  const rotating = await actionsOf(page, async () => {
    await open();
    await press(view, 'Rotate keys…');
    await downloaded(page, at('rotated.age'), () => answer(page, {}, 'Rotate'));
    await expect(dialog(page)).toContainText(
      /Rotated 1 file.*trash.*old keys still open them.*\.old/s
    );
  });
  expect(rotating).toBe(3);
  await expectAccessible(page, 'rotated');
  await answer(page, {}, 'Close');
  await expect(view).toContainText('every check passed');
  expect(
    await page.evaluate(
      () => window.jupyterapp.shell.currentWidget.context.path
    )
  ).toBe(`${tmpPath}/${file}`);
  expect(statesWith('rotated.age', 'passphrase')).toBe(
    'plain plain unlocked unlocked'
  );
  expect(statesWith('shared.age', 'colleague')).toBe('');
});

test('no key is used that could not be saved, and none of the kernel’s unasked', async ({
  page,
  tmpPath
}) => {
  const hostile = `{open('pwned', 'w')} "<b>x,y`;
  await openNotebook(page, `${tmpPath}/n.ipynb`, [
    `${SETUP}
df = people().to_pandas().rename(columns={"id": ${JSON.stringify(hostile)}, "name": "discard"})
seal.configure(WRITE)`,
    'print(*(c["masterKeyId"] for c in seal.write(df, "later").columns), seal.last_report().footer["masterKeyId"])'
  ]);
  await run(page, 0);
  const panel = await openPanel(page);
  await press(panel, 'Protect a table…');
  const form = dialog(page);
  await expect(
    form.getByRole('listitem').filter({ hasText: 'looks sensitive' })
  ).toHaveText([/^ssn/, /^card/]);
  await expect(form.getByLabel('Key for ssn')).toHaveValue(/^ssn-/);
  await form
    .getByLabel('Key for ssn')
    .selectOption({ label: 'k2 (only in this kernel)' });
  await expect(form).toContainText("Only this kernel has 'k2'");
  await form.getByLabel('Key for ssn').selectOption({ index: 1 });
  await form.getByRole('checkbox').first().check();
  await answer(page, {}, 'Protect');
  await expect(form.getByRole('alert')).toContainText('Choose a passphrase');

  await page.evaluate(() => {
    const { setItem } = Storage.prototype;
    Storage.prototype.setItem = function (name, value) {
      if (name !== 'parquet-seal:keyring') {
        return setItem.call(this, name, value);
      }
      Storage.prototype.setItem = setItem;
      throw new Error('The storage is full');
    };
  });
  await answer(page, { ...NEW_PASSPHRASE, 'End with': 'settings' }, 'Protect');
  await expect(form.getByRole('alert')).toContainText('storage is full');
  await expect(panel).toContainText('Keys (0)');
  await answer(page, {}, 'Protect');
  await expect(form).toHaveCount(0);

  await press(panel, 'Protect a table…');
  await form.getByRole('checkbox').first().check();
  await answer(page, {}, 'Protect');
  await expect(form).toHaveCount(0);
  const all = await runWithoutErrors(page);
  expect(all[2]).toContain('3 of 4 columns encrypted');
  expect(all[3]).toMatch(/^\S+-(\w+) None ssn-\1 card-\1 footer-\1$/);
  expect(runPython(tmpPath, 'print(Path("pwned").exists())')).toBe('False');
  await expect(await unfold(page, 'Settings in force')).toContainText(
    /footer\.key\s*kernel\s*footer-/
  );
});

test('a plan becomes a rule, and the audit finds the copy that was left', async ({
  page,
  tmpPath
}) => {
  runPython(
    tmpPath,
    'people().to_pandas().to_csv("left.csv"); Path("data").mkdir(); pq.write_table(people(), "data/plain"); Path("parquet-seal.toml").write_text("# Ours")'
  );
  await pasteKeys(page, keyList('k1', 'k2'));
  await openNotebook(page, `${tmpPath}/n.ipynb`, [
    `${SETUP}\ndf = people()`,
    '_ = seal.write(df, "data/f.parquet")'
  ]);
  await run(page, 0);
  await command(page, 'parquet-seal:protect');
  await dialog(page).getByLabel('Encrypt card').check();
  await fill(page, {
    'End with': 'rule',
    'For the paths': 'data/**',
    ...NEW_PASSPHRASE
  });
  await expect(dialog(page)).toContainText(`Only for ${tmpPath}/data/**.`);
  await cancelAfter(page, 'Protect');
  await expect(dialog(page)).toHaveCount(0);
  expect(readFileSync(onServer(tmpPath, 'parquet-seal.toml'), 'utf8')).toBe(
    '# Ours'
  );
  await protect(page, {
    'Key for ssn': 'k2',
    'Footer key': 'k1',
    'End with': 'rule',
    'For the paths': 'data/**'
  });
  await expect(await unfold(page, 'Settings in force')).toContainText(
    /Only for t\w+\/data\/\*\*.*k2:ssn.*parquet-seal\.toml, line 2/s
  );

  await run(page, 1);
  await command(page, 'parquet-seal:protect');
  await expect(dialog(page)).toContainText('0 of 4 columns');
  await fill(page, { 'Save as': 'data/f.parquet' });
  await expect(dialog(page).getByLabel('Key for ssn')).toHaveValue('k2');
  await expect(dialog(page).getByLabel('Encrypt ssn')).toBeDisabled();
  await expect(dialog(page)).toContainText(
    /set by the rule for data\/\*\*.*'data\/f.parquet' exists already/
  );
  await answer(page, {}, 'Protect');
  await expect(page.locator('.jp-Notebook .jp-mod-active')).toContainText(
    /"footer.key": "k1".*"k2": \["ssn"\]/
  );
  await browse(page, tmpPath);
  await press(await openPanel(page), 'Audit this folder');
  const findings = dialog(page).getByRole('listitem');
  await expect(findings.filter({ hasText: 'left.csv' })).toHaveText([
    /^in the clear left\.csv line.*'ssn'/
  ]);
  await expect(findings.filter({ hasText: 'breaks a rule' })).toHaveText([
    /data\/plain/
  ]);
  await expectAccessible(page, 'audit');
  await page.screenshot({ path: join(ROOT, 'build/screenshots/audit.png') });
  const report = onServer(`${tmpPath}.html`);
  await downloaded(page, report, () =>
    press(dialog(page), 'Download the report')
  );
  expect(readFileSync(report, 'utf8')).toContain('left.csv');
  expect(readFileSync(report, 'utf8') + (await page.content())).not.toContain(
    'ssn-0000'
  );
  await answer(page, {}, 'Close');

  await browse(page, tmpPath);
  await contextMenu(page, 'data', 'Audit');
  await expect(findings.first()).toContainText(/plain/);
  await expect(dialog(page)).not.toContainText('left.csv');
});

test('a rule names the index and odd labels as the file does', async ({
  page,
  tmpPath
}) => {
  await openNotebook(page, `${tmpPath}/n.ipynb`, [
    `${SETUP}
index = pd.MultiIndex.from_tuples([("a", "b", "c")], names=["pay", None, b"who"])
df = pd.DataFrame({("pay", 2020): [1]}, index)`,
    'seal.write(df, "f")'
  ]);
  await run(page, 0);
  await command(page, 'parquet-seal:protect');
  await fill(page, { 'End with': 'rule' });
  for (const name of ["('pay', '2020')", 'pay', '__index_level_1__', 'who']) {
    await dialog(page).getByLabel(`Encrypt ${name}`).check();
  }
  await answer(page, NEW_PASSPHRASE, 'Protect');
  await expect(dialog(page)).toHaveCount(0);
  expect(await run(page, 1)).toContain('4 of 4 columns encrypted');
});

test('one column of a folder is shared, and one of its keys rotated', async ({
  page,
  tmpPath
}) => {
  runPython(
    tmpPath,
    'seal.write(people(2), "folder", {**EXTERNAL, "column.keys": "k2:ssn,card"}, partition_by=["name"]); seal.write(people(), "folder/whole", WRITE)'
  );
  const panel = await pasteKeys(page, keyList('k1', 'k2', 'k3'));
  const view = await inspect(page, `${tmpPath}/folder`);
  await expect(view.getByRole('status').first()).toContainText(
    "'whole' uses other keys"
  );
  await press(panel, 'Share a column…');
  await dialog(page).getByLabel('ssn').check();
  await expect(dialog(page)).toContainText("The same keys also open 'card'");
  await expectAccessible(page, 'share');
  await answer(page, {}, 'Cancel');

  await press(panel, 'Rotate a file’s keys…');
  await dialog(page).getByLabel('k2').uncheck();
  await dialog(page).getByLabel('k3').uncheck();
  await fill(page, NEW_PASSPHRASE);
  await cancelAfter(page, 'Rotate');
  await expect(dialog(page)).toContainText(
    /did not finish.*later writes use: 'k1'/
  );
  await answer(page, {}, 'Close');
  await press(panel, 'Rotate a file’s keys…');
  for (const id of ['k1', 'k2', 'k3']) {
    await dialog(page).getByLabel(id).uncheck();
  }
  await answer(page, {}, 'Rotate');
  await expect(dialog(page)).toContainText(
    /Rotated 3 files.*still open the files: 'k2', 'k3'/s
  );
  await answer(page, {}, 'Close');
  expect(
    runPython(
      tmpPath,
      'print([p["code"] for p in seal.verify("folder", READ).problems], list(Path().rglob("*.tmp*")))'
    )
  ).toBe("['key_wrong', 'key_wrong', 'key_wrong'] []");
  await press(panel, 'Remove the older version of k1');
  await answer(page, {}, 'Remove');
  await expect(row(view, 'whole')).toContainText('passed');
  await expect(view).toContainText('every check passed');
});

test('a cancelled rotation says what it replaced, and a locked keyring is offered', async ({
  page,
  tmpPath
}) => {
  runPython(
    tmpPath,
    'Path("d/b").mkdir(parents=True)\nfor name in "d/a", "d/b/c": seal.write(people(60_000), name, UNIFORM, compression="none")'
  );
  const path = `${tmpPath}/d`;
  const panel = await pasteKeys(page, keyList('k1'));
  const form = dialog(page);
  // One file is held at the end of its commit, and the other before it.
  const held = [];
  const steps = /^(DELETE .*\.old|PUT .*\/b\/_parquet-seal-)/;
  await page.route(/_parquet-seal-/, route =>
    held.length < 2 &&
    steps.test(`${route.request().method()} ${route.request().url()}`)
      ? held.push(route)
      : route.fallback()
  );
  await command(page, 'parquet-seal:rotate', { path });
  await answer(page, NEW_PASSPHRASE, 'Rotate');
  await expect.poll(() => held.length, { timeout: 60_000 }).toBe(2);
  await press(form, 'Cancel');
  await Promise.all(held.map(route => route.fallback()));
  await expect(form).toContainText('1 of 2 files were already rotated');
  await press(form, 'Cancel');
  await expect(form).toContainText(/did not finish.*trash.*\.old/s);
  await press(form, 'Close');

  await command(page, 'parquet-seal:lock');
  await expect(panel).toContainText('The saved keyring is locked');
  for (const [name, sequel, button] of [
    ['audit', 'Download the report', 'Close'],
    ['decrypt', 'This writes plaintext', 'Cancel'],
    ['verify', 'Footer not checked', 'Close']
  ]) {
    await command(page, `parquet-seal:${name}`, { path });
    await expect(form).toContainText('Unlock the saved keyring');
    await press(form, 'Cancel');
    await expect(form).toContainText(sequel);
    await expect(form).not.toContainText('FAILED');
    await press(form, button);
  }
  await command(page, 'parquet-seal:verify', { path });
  await answer(page, { Passphrase: PASSPHRASE }, 'Unlock');
  await expect(form).toContainText('All checks passed');
});

test('encrypting a folder says what stays in the clear, and is finished after a failure', async ({
  page,
  tmpPath
}) => {
  runPython(
    tmpPath,
    `people(2).to_pandas().to_parquet("lake", partition_cols=["name"], index=True)
part = next(Path("lake").rglob("*.parquet"))
pq.write_table(pq.ParquetFile(part).read().append_column("extra", [[1]]), part)`
  );
  await pasteKeys(page, keyList('k1', 'k2'));
  await command(page, 'parquet-seal:encrypt', { path: `${tmpPath}/lake` });
  const form = dialog(page);
  await expect(form).toContainText(/visible in folder names.*: 'name'\./);
  await expect(form.getByRole('listitem').last()).toContainText('the index');
  await expect(form).toContainText(/Only some files.*PLAINTEXT: 'extra'/);
  await expect(form.getByLabel('Encrypt extra')).toHaveCount(0);
  await form.getByText('More options', { exact: true }).click();
  await fill(page, { 'complete.columns': 'true' });
  await expect(form).not.toContainText('Only some files');
  await expect(form).toContainText('4 of 4 columns will be encrypted');

  await answer(page, { 'Save as': '' }, 'Protect');
  await expect(form).toContainText('Name the file under Save as.');
  await fill(page, { 'Save as': `${tmpPath}/lake.encrypted` });

  let isFull = true;
  await page.route(/api\/contents\/.*lake\.encrypted.*name-1\//, route =>
    isFull && route.request().method() === 'PUT'
      ? route.fulfill({ status: 500, json: { message: 'The disk is full' } })
      : route.fallback()
  );
  await answer(page, { 'Footer key': 'k1' }, 'Protect');
  await expect(form).toContainText(/disk is full.*Run it again/);
  isFull = false;
  await answer(page, {}, 'Protect');
  await answer(page, {}, 'Close');
  expect(
    runPython(
      tmpPath,
      'print(seal.verify("lake.encrypted", READ).ok, len(seal.read("lake.encrypted", READ, columns=["id"])))'
    )
  ).toBe('True 2');

  await page.route(/api\/contents\/.*lake\.decrypted.*name-1\//, route =>
    route.request().method() === 'PUT'
      ? route.fulfill({ status: 500, json: { message: 'The disk is full' } })
      : route.fallback()
  );
  await command(page, 'parquet-seal:decrypt', {
    path: `${tmpPath}/lake.encrypted`
  });
  await answer(page, {}, 'Decrypt');
  await expect(form).toContainText(/1 of 2.*PLAINTEXT: first delete it/);
  await press(form, 'Cancel');

  await command(page, 'parquet-seal:encrypt', {
    path: `${tmpPath}/lake.encrypted`
  });
  await answer(page, {}, 'Protect');
  await expect(form.getByRole('alert')).toContainText("PLAINTEXT: 'extra'");
});

test('a second plan says what it drops, and no key of the kernel hides behind an id', async ({
  page,
  tmpPath
}) => {
  await pasteKeys(page, keyList('k1', 'k2'));
  await openNotebook(page, `${tmpPath}/n.ipynb`, [
    `${SETUP}
from support.keys import KEYS, NEW_KEYS
df = people().to_pandas().rename(columns={"id": "a $", "name": "a %", "card": "footer"})
df["footer.b"] = 0
seal.configure({**WRITE, "key.list": {**KEYS, "k1": NEW_KEYS["k1"], "k2": NEW_KEYS["k2"]}})`
  ]);
  await run(page, 0);
  await press(await openPanel(page), 'Protect a table…');
  const form = dialog(page);
  await expect(form.getByLabel('Key for ssn')).toHaveValue(/^ssn-/);
  await form.getByLabel('Encrypt a $').check();
  await form.getByLabel('Encrypt a %').check();
  await expect(form.getByLabel('Key for a $')).not.toHaveValue(
    await form.getByLabel('Key for a %').inputValue()
  );
  await form.getByLabel('Encrypt footer', { exact: true }).check();
  await expect(form.getByLabel('Encrypt footer.b')).not.toBeChecked();
  await expect(
    form.getByLabel('Key for footer', { exact: true })
  ).not.toHaveValue(await form.getByLabel('Footer key').inputValue());
  await form.getByLabel('End with').selectOption('tab');
  await expect(form).toContainText("PLAINTEXT: 'card'");
});
