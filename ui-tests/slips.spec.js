/** Slips that take a tab: they write no plaintext, hang nothing, and leave nothing looking safe. */
import { existsSync, readFileSync } from 'node:fs';

import { IMPORTS, keyList, runPython } from './support/files.js';
import {
  answer,
  command,
  dialog,
  expect,
  inspect,
  kernelIsIdle,
  move,
  NEW_PASSPHRASE,
  openNotebook,
  openPanel,
  outputOf,
  pasteKeys,
  press,
  protect,
  run,
  runWithoutErrors,
  save,
  SETUP,
  started,
  test,
  unfold
} from './support/lab.js';
import { onServer } from './support/servers.js';

const level = view => view.locator('.jp-ParquetSeal-verdict');

test('a plan used in the tab holds for callbacks, threads and consoles, and stops other clients', async ({
  page,
  tmpPath,
  baseURL
}) => {
  await openNotebook(page, `${tmpPath}/n.ipynb`, [
    `${SETUP}
import ipywidgets, threading
df = people().to_pandas()
def in_thread(_):
    threading.Thread(target=lambda: seal.write(df, "thread")).start()
button = ipywidgets.Button(description="Write it")
button.on_click(lambda _: seal.write(df, "callback"))
button.on_click(in_thread)
button`,
    '_ = seal.write(df, "cell")'
  ]);
  await pasteKeys(page, keyList('k1', 'k2'));
  await run(page, 0);
  await protect(page, {
    'Key for ssn': 'k2',
    'Footer key': 'k1',
    'End with': 'tab'
  });
  await page.getByRole('button', { name: 'Write it' }).click();
  await expect.poll(() => existsSync(onServer(tmpPath, 'thread'))).toBe(true);
  await page.evaluate(
    async ([cwd, code]) => {
      const panel = await window.jupyterapp.commands.execute('console:create', {
        basePath: cwd,
        kernelPreference: { name: 'python3' },
        activate: false,
        insertMode: 'split-bottom'
      });
      await panel.sessionContext.ready;
      await panel.console.inject(code);
      await panel.sessionContext.shutdown();
      panel.dispose();
    },
    [tmpPath, `${IMPORTS}seal.write(people(), "own-kernel")`]
  );
  expect(
    runPython(
      tmpPath,
      'print(*(states(seal.inspect(f, READ))["ssn"] for f in ("callback", "thread", "own-kernel")))'
    )
  ).toBe('unlocked unlocked unlocked');

  await openNotebook(page, `${tmpPath}/n.ipynb`);
  const fromClient = await page.evaluate(async () => {
    const { shell, serviceManager } = window.jupyterapp;
    const { model } = shell.currentWidget.sessionContext.session.kernel;
    const kernel = serviceManager.kernels.connectTo({
      model,
      handleComms: false
    });
    return (
      await kernel.requestExecute({ code: 'seal.write(df, "client")' }).done
    ).content.evalue;
  });
  const other = await page.context().newPage();
  await other.goto(`${baseURL}/notebooks/${tmpPath}/n.ipynb`);
  await started(other);
  await kernelIsIdle(other);
  for (const outcome of [fromClient, await run(other, 1)]) {
    expect(outcome).toContain('has asked this kernel for encryption');
  }
  expect(
    ['client', 'cell'].filter(name => existsSync(onServer(tmpPath, name)))
  ).toEqual([]);

  await save(page);
  page.on('dialog', prompt => prompt.accept());
  await page.reload();
  await openNotebook(page, `${tmpPath}/n.ipynb`);
  expect(await run(page, 1)).toContain("The master key 'k1' is not available");
  await press(
    await unfold(page, 'Settings in force'),
    'Clear the tab’s settings'
  );
  await expect.poll(() => run(other, 1)).toContain('WITHOUT encryption');
});

test('a key of the kernel’s that hides one of the panel’s is named', async ({
  page,
  tmpPath
}) => {
  await pasteKeys(page, keyList('k1', 'k2'));
  await openNotebook(page, `${tmpPath}/n.ipynb`, [
    `${SETUP}\n_ = seal.write(people(), "f", WRITE)`,
    'other = {**WRITE, "key.list": {**KEYS, "k1": NEW_KEYS["k1"]}}\n_ = seal.write(people(), "g", other)',
    'seal.write(people(), "h", {**other, "seal.strict": True})',
    'seal.read("f", other)'
  ]);
  expect(await run(page, 0)).toBe('');
  for (const [cell, start] of [
    [1, 'SealWarning'],
    [2, 'seal.strict refuses'],
    [3, 'wrong key']
  ]) {
    expect(await run(page, cell)).toMatch(
      new RegExp(
        `${start}.*different keys under the id 'k1'. The one in key.list`
      )
    );
  }
});

test('a frame that the server drops is sent again', async ({
  page,
  tmpPath
}) => {
  await pasteKeys(page, keyList('k1'));
  await openNotebook(page, `${tmpPath}/n.ipynb`, [
    SETUP,
    `print("x" * 4_000_000, flush=True)
Path("engine").write_text(seal.write(people(), "f", {"uniform.key": "k1"}).engine)`
  ]);
  expect((await run(page))[1]).toContain('IOPub data rate exceeded');
  expect(readFileSync(onServer(tmpPath, 'engine'), 'utf8')).toBe('browser');
});

test('a message that the tab loses is reported', async ({ page, tmpPath }) => {
  await openNotebook(page, `${tmpPath}/n.ipynb`, [
    `${SETUP}\nseal.write(people(), "f", WRITE).engine`
  ]);
  await page.evaluate(() => {
    const { kernel } =
      window.jupyterapp.shell.currentWidget.sessionContext.session;
    const send = kernel.sendControlMessage.bind(kernel);
    let count = 0;
    kernel.sendControlMessage = message =>
      message.buffers.length > 0 && ++count === 3
        ? { dispose() {} }
        : send(message);
  });
  expect(await run(page, 0)).toContain(
    'A message from the browser tab was lost'
  );
  expect(await run(page, 0)).toMatch(/'browser'$/);
});

test('a tab that draws 30,000 lines is waited for, and one that is stuck is not', async ({
  page,
  tmpPath
}) => {
  await pasteKeys(page, keyList('k1'));
  const write = 'seal.write(people(), "f", {"uniform.key": "k1"}).engine';
  await openNotebook(page, `${tmpPath}/n.ipynb`, [
    `${SETUP}
from parquet_seal._engine import tab_line
tab_line._PATIENCE_SECONDS = 1`,
    `for line in range(30_000):\n    print("line", line)\n${write}`,
    `tab_line._FIRST_PATIENCE_SECONDS = 1
tab_line.TabConnection._drawing_seconds = property(lambda _: 0, lambda *_: None)
${write}`
  ]);
  await run(page, 0);
  /** The page freezes at the first of the kernel's frames that holds `word`. */
  async function withFreezeAt(word, seconds, cell) {
    await page.evaluate(
      ([word, seconds]) => {
        const { kernel } =
          window.jupyterapp.shell.currentWidget.sessionContext.session;
        kernel.anyMessage.connect(function freeze(_, { msg }) {
          if (new TextDecoder().decode(msg.buffers?.[0]).includes(word)) {
            kernel.anyMessage.disconnect(freeze);
            const end = Date.now() + 1000 * seconds;
            while (Date.now() < end) {
              // Nothing else runs in the page meanwhile.
            }
          }
        });
      },
      [word, seconds]
    );
    return (await run(page, cell)).slice(-300);
  }
  expect(await withFreezeAt('"write"', 3, 1)).toMatch(/'browser'$/);
  expect(await withFreezeAt('"hello"', 5, 2)).toContain(
    'The browser tab did not answer'
  );
});

test('a failed check stays red everywhere, also reopened, until a full one passes', async ({
  page,
  tmpPath
}) => {
  const path = `${tmpPath}/n.ipynb`;
  await pasteKeys(page, keyList('k1', 'k2', 'k3'));
  await openNotebook(page, path, [
    SETUP,
    'seal.write(people(), "f", WRITE)',
    'flip(Path("f"), 100)\n%parquet_verify f'
  ]);
  await runWithoutErrors(page);
  await expect(level(await outputOf(page, 'seal.write'))).toHaveAttribute(
    'data-level',
    'failed'
  );
  await save(page);
  await page.reload();
  await pasteKeys(page, keyList('k1', 'k2', 'k3'));
  await openNotebook(page, path);
  const output = await outputOf(page, '%parquet_verify');
  await expect(output).toContainText(
    /footer verified.*FAILED when this cell ran/s
  );
  await expect(level(output)).toHaveAttribute('data-level', 'failed');

  runPython(tmpPath, 'flip(Path("f"), 100)');
  await expect(await inspect(page, `${tmpPath}/f`)).toContainText(
    'every check passed'
  );
  await openNotebook(page, path);
  await expect(level(output)).toHaveAttribute('data-level', 'footer');
});

test('a finding stays with its bytes and keys, and views follow a file that a cell replaces', async ({
  page,
  tmpPath
}) => {
  await pasteKeys(page, keyList('k1', 'k2', 'k3'));
  const path = `${tmpPath}/n.ipynb`;
  await openNotebook(page, path, [
    `${SETUP}\nseal.write(people(), "f", WRITE)`,
    '_ = seal.write(people(), "f")',
    `seal.write(people(), "g", {**WRITE, "seal.aad.prefix": "ours", "seal.aad.prefix.store": False})`,
    'seal.verify("g", {"seal.aad.prefix": "theirs"})',
    'seal.write(people(), "h", WRITE)',
    'Path("damaged").replace("h")\nseal.verify("h")'
  ]);
  runPython(
    tmpPath,
    'seal.write(people(), "damaged", WRITE); flip(Path("damaged"), 100)'
  );
  await run(page, 0);
  await expect(await inspect(page, `${tmpPath}/f`)).toContainText(
    '2 of 4 columns encrypted'
  );
  await openNotebook(page, path);
  await run(page, 1);
  await expect(await outputOf(page, 'WRITE)')).toContainText(
    'The file was changed after this output'
  );
  for (const cell of [2, 3, 4, 5]) {
    await run(page, cell);
  }
  for (const [source, expected] of [
    ['verify("g"', 'failed'],
    ['"g", {**WRITE', 'footer'],
    ['verify("h"', 'failed'],
    ['"h", WRITE', 'footer']
  ]) {
    await expect(level(await outputOf(page, source))).toHaveAttribute(
      'data-level',
      expected
    );
  }
  await expect(await inspect(page, `${tmpPath}/f`)).toContainText(
    'Not encrypted'
  );
});

test('the inspector follows a file or folder that another tool changes', async ({
  page,
  tmpPath
}) => {
  runPython(
    tmpPath,
    'Path("d").mkdir(); seal.write(people(), "f", WRITE); seal.write(people(), "d/a", WRITE)'
  );
  await pasteKeys(page, keyList('k1', 'k2', 'k3'));
  const view = await inspect(page, `${tmpPath}/f`);
  await expect(view).toContainText('every check passed');
  await inspect(page, `${tmpPath}/d`);
  await expect(view).toContainText('every check passed');
  runPython(
    tmpPath,
    'pq.write_table(people(), "f"); pq.write_table(people(), "d/b")'
  );
  await expect(view).toContainText('1 of 2 files NOT encrypted');
  await inspect(page, `${tmpPath}/f`);
  await expect(level(view)).toHaveAttribute('data-level', 'none');
});

test('Protect keeps the keys of the file it replaces, and names what it would lay bare', async ({
  page,
  tmpPath
}) => {
  runPython(
    `${tmpPath}/sub`,
    'seal.write(people(), "df.parquet.encrypted", WRITE)'
  );
  await pasteKeys(page, keyList('k1', 'k2', 'k3'));
  await openNotebook(page, `${tmpPath}/n.ipynb`, [
    `${SETUP}\nimport os\nos.chdir("sub")\ndf = people()`
  ]);
  await run(page, 0);
  await command(page, 'parquet-seal:protect');
  const form = dialog(page);
  await expect(form.getByLabel('Key for ssn')).toHaveValue('k2');
  await expect(form).not.toContainText('PLAINTEXT');
  await form.getByLabel('Encrypt card').uncheck();
  await expect(form).toContainText("unless you tick them: 'card'.");
  await answer(page, {}, 'Protect');
  await expect(page.locator('.jp-Notebook .jp-mod-active')).toContainText(
    /"footer.key": "k1".*\{"k2": \["ssn"\]\}/
  );
  // The kernel stays behind when its notebook moves.
  await move(page, `${tmpPath}/n.ipynb`, `${tmpPath}/sub/n.ipynb`);
  await command(page, 'parquet-seal:protect');
  await expect(form.getByLabel('Key for card')).toHaveValue('k3');
  await command(page, 'parquet-seal:lock');
  await expect(form).toContainText(/cannot open it.*will be PLAINTEXT/);
  await form.getByLabel('Save as').fill('.hidden/f');
  await expect(form).toContainText('The panel cannot look there');
  await answer(
    page,
    { 'End with': 'rule', 'For the paths': '*.{parquet,pq}' },
    'Protect'
  );
  await expect(form).toContainText("but not '{'");
  await answer(page, {}, 'Cancel');

  await openNotebook(page, `${tmpPath}/sub/outside.ipynb`, [
    `${SETUP}\nimport os\nos.chdir("/")\ndf = people()`
  ]);
  await run(page, 0);
  await command(page, 'parquet-seal:protect');
  await expect(form).toContainText('The panel cannot look there');
  await form.getByLabel('End with').selectOption('rule');
  await expect(form).toContainText('this rule will NOT cover');
});

test('an export while locked says that it is partial; a dialog stays until its work is done', async ({
  page,
  tmpPath
}) => {
  runPython(
    tmpPath,
    'seal.write(people(), "f", {**UNIFORM, "key.material.store.internally": False})'
  );
  const panel = await pasteKeys(page, keyList('k1'));
  await press(panel, 'Save in browser');
  await answer(page, NEW_PASSPHRASE, 'Save');
  await expect(dialog(page)).toContainText('Working…');
  await press(panel, 'New version of k1, for rotation');
  await press(panel, 'Save in browser');
  await expect(dialog(page)).toContainText('Saving the keys');
  await expect(dialog(page)).toHaveCount(0);
  await command(page, 'parquet-seal:rotate', { path: `${tmpPath}/f` });
  await dialog(page).getByLabel('k1').uncheck();
  await answer(page, {}, 'Rotate');
  await expect(dialog(page)).toContainText('Rotated 1 file');
  await answer(page, {}, 'Close');

  await command(page, 'parquet-seal:lock');
  await pasteKeys(page, keyList('k2'));
  await press(await openPanel(page), 'Export…');
  await expect(dialog(page)).toContainText(
    /only the unsaved keys.*NOT in this export/s
  );
  const download = page.waitForEvent('download');
  await answer(page, NEW_PASSPHRASE, 'Export');
  expect((await download).suggestedFilename()).toBe(
    'parquet-seal-some-keys.age'
  );
});
