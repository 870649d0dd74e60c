import { readdirSync, readFileSync } from 'node:fs';

import { keyList, runPython } from './support/files.js';
import {
  answer,
  command,
  expect,
  kernelIsIdle,
  openExample,
  openNotebook,
  outputOf,
  outputs,
  pasteKeys,
  row,
  run,
  runWithoutErrors,
  SETUP,
  started,
  test
} from './support/lab.js';
import { onServer } from './support/servers.js';

test('the tour runs in the browser', async ({ page, tmpPath }) => {
  const wasm = page.context().waitForEvent('request', {
    predicate: request => request.url().includes('.wasm'),
    timeout: 60_000
  });
  await openExample(page, tmpPath, 'tour.ipynb');
  const all = (await runWithoutErrors(page)).join('\n');
  await wasm;
  expect(all.match(/browser engine/g)).toHaveLength(3);
  expect(all).not.toMatch(/kernel engine|Warning/);
  const widget = await outputOf(
    page,
    'seal.inspector',
    '.jp-ParquetSeal-widget'
  );
  await expect(widget).toContainText('every check passed');
  await expect(row(widget, 'SSN')).toContainText(
    /encrypted.*throwaway-ssn.*key held/
  );
  await expect(
    row(await outputOf(page, '--legacy'), 'SSN').getByRole('cell')
  ).toHaveText([/^Protected/, /Reads: 000-00-0001/]);
  await expect(
    row(await outputOf(page, 'seal.inspect('), 'CreditCard')
  ).toContainText(/throwaway-card.*locked/);
  const output = await outputOf(page, '%parquet_write');
  await expect(output).toContainText(
    /2 of 4 columns encrypted.*pages not checked yet/s
  );
  await expect(row(output, 'city')).toContainText('not encrypted');
  await output.getByRole('button', { name: 'Open inspector' }).click();
  const view = page.locator('.jp-Document > .jp-ParquetSeal-inspector');
  await expect(view).toContainText('every check passed');
  await expect(view.getByLabel('Keys from').locator(':checked')).toContainText(
    'tour.ipynb'
  );
});

test('the legacy reads are real', async ({ page, tmpPath }) => {
  await openExample(page, tmpPath, 'legacy-reads.ipynb');
  expect((await runWithoutErrors(page)).join('\n')).toContain('Paris');
  const open = await outputOf(page, 'open-footer.parquet --legacy');
  await expect(row(open, 'city').getByRole('cell')).toHaveText([
    /Reads: Lisbon/,
    /Reads: Lisbon/
  ]);
  await expect(row(open, 'SSN').getByRole('cell')).toHaveText([
    /Protected.*own words: \S+/,
    /Reads: 000-00-0001/
  ]);
  await expect(
    row(await outputOf(page, 'closed-footer'), 'city').getByRole('cell')
  ).toHaveText([/^Not encrypted.*PAR1/, /Reads: Lisbon/]);
  await expect(await outputOf(page, '%parquet_verify')).toContainText(
    "'city' fails its SHA-256 check"
  );
  await expect(await outputOf(page, '%parquet_inspect')).toContainText(
    'Footer check FAILED'
  );
});

for (const [kernel, major] of [
  ['python3', 7],
  ['ipykernel6', 6]
]) {
  test(`on ipykernel ${major}, Restart and Run All works, and a cell that talks to the tab is busy once`, async ({
    page,
    tmpPath
  }) => {
    const cells = [
      `${SETUP}\nseal.write(people(), "f", WRITE).engine`,
      'print(len(seal.read("f", READ)), seal.last_report().engine)',
      'import ipykernel; ipykernel.version_info[0]'
    ];
    await openNotebook(page, `${tmpPath}/n.ipynb`, cells, kernel);
    // ipykernel 6 logs an error of its own into the first cell if a control message meets its start.
    const lastLines = async () =>
      (await outputs(page)).map(text => text.split('\n').at(-1));
    for (let round = 0; round < 2; round++) {
      await command(page, 'notebook:clear-all-cell-outputs');
      await command(page, 'notebook:restart-run-all');
      await answer(page, {}, 'Confirm Kernel Restart');
      await expect
        .poll(lastLines, { timeout: 60_000 })
        .toEqual(["'browser'", '1000 browser', String(major)]);
    }

    await kernelIsIdle(page);
    await page.evaluate(() => {
      window.states = [];
      window.jupyterapp.shell.currentWidget.sessionContext.iopubMessage.connect(
        (_, { content, parent_header }) => {
          if (
            content.execution_state &&
            /^(execute_request|parquet_seal_message)$/.test(
              parent_header.msg_type
            )
          ) {
            window.states.push(content.execution_state);
          }
        }
      );
    });
    expect(await run(page, 0)).toMatch(/'browser'$/);
    await expect
      .poll(() => page.evaluate(() => window.states))
      .toEqual(['busy', 'idle']);
  });
}

test('both engines give the same frames, and pyarrow reads the browser’s files', async ({
  page,
  tmpPath
}) => {
  test.slow();
  await openNotebook(page, `${tmpPath}/n.ipynb`, [
    `${SETUP}\nseal.configure({"seal.engine": "browser"})`,
    `from support.frames import *
writers = set()
for name, frame in FRAMES.items():
    report = check_round_trip(frame, "f", row_group_size=3)
    writers.add(report.to_dict()["createdBy"].split()[0])
    assert report.engine == "browser" and arrow_read("f").num_rows == len(frame)
    here, there = (seal.read("f", {**READ, "seal.engine": e}, output="arrow") for e in ("browser", "kernel"))
    assert here.schema == there.schema and repr(here.to_pydict()) == repr(there.to_pydict()), name
sorted(writers)`,
    `for compression in ("snappy", "zstd", "gzip", "brotli", "lz4", "none"):
    for bits, algorithm in ((192, "AES-GCM"), (192, "AES-GCM-CTR"), (256, "AES-GCM-CTR")):
        mode = {**WRITE, "data.key.length.bits": bits, "kek.length.bits": bits, "algorithm": algorithm}
        seal.write(people(), "f", mode, compression=compression, row_group_size=400)
        assert arrow_read("f") == people() == seal.read("f", READ, output="arrow")`,
    `big = people(700_000)
seal.write(big, "big", WRITE, compression="none")
assert arrow_read("big") == big == seal.read("big", READ, output="arrow")
seal.write(people(60), "folder", EXTERNAL, partition_by=["name"])
assert seal.read("folder", READ, filters=[("name", "=", "name-3")], columns=["id"])["id"].tolist() == [3, 53]
seal.rotate("folder", {**READ, "new.key.list": NEW_KEYS}).engine, seal.verify("folder", {"key.list": NEW_KEYS}).ok`,
    `seal.configure({"seal.engine": None})
seal.inspect("f", READ).engine, seal.verify("big", READ).engine`
  ]);
  const all = await runWithoutErrors(page);
  expect(all[1]).toContain("['parquet-cpp-arrow', 'parquet-rs']");
  expect(all[3]).toContain("('browser', True)");
  expect(all[4]).toBe("('browser', 'kernel')");
});

const ENDLESS_WRITE = `import itertools
def batches():
    for count in itertools.count():
        if count == 5:
            Path("started").touch()
        yield people(20_000)
try:
    seal.write(batches(), "f", {**WRITE, "seal.engine": "browser"}, row_group_size=20_000)
except seal.EngineError as error:
    Path("outcome").write_text(f"{error} {seal.inspect('f', READ).engine}")`;

async function beginEndlessWrite(page, folder) {
  await openNotebook(page, `${folder}/n.ipynb`, [
    `${SETUP}\n_ = seal.write(people(3), "f", WRITE)`,
    ENDLESS_WRITE,
    'len(seal.read("f", READ)), seal.last_report().engine'
  ]);
  await run(page, 0);
  run(page, 1).catch(() => undefined);
  await expect.poll(() => readdirSync(onServer(folder))).toContain('started');
}

const leftovers = folder =>
  readdirSync(onServer(folder)).filter(name => name.endsWith('.tmp'));

test('an interrupt cancels, and the old file stays', async ({
  page,
  tmpPath
}) => {
  await beginEndlessWrite(page, tmpPath);
  expect(leftovers(tmpPath)).toHaveLength(1);
  await command(page, 'notebook:interrupt-kernel');
  await expect
    .poll(async () => (await outputs(page))[1])
    .toContain('KeyboardInterrupt');
  expect(await run(page, 2)).toBe("(3, 'browser')");
  expect(leftovers(tmpPath)).toEqual([]);
});

test('a reloaded tab is an error within seconds, and the next call works', async ({
  page,
  tmpPath
}) => {
  await beginEndlessWrite(page, tmpPath);
  await page.evaluate(() =>
    window.jupyterapp.shell.currentWidget.context.save()
  );
  page.on('dialog', prompt => prompt.accept());
  await page.reload();
  await expect
    .poll(() => readdirSync(onServer(tmpPath)), { timeout: 12_000 })
    .toContain('outcome');
  expect(readFileSync(onServer(tmpPath, 'outcome'), 'utf8')).toMatch(
    /closed or reloaded.* kernel$/
  );
  expect(leftovers(tmpPath)).toEqual([]);
  await openNotebook(page, `${tmpPath}/n.ipynb`);
  expect(await run(page, 2)).toBe("(3, 'browser')");
});

test('of two tabs on one kernel, the one that ran the cell answers', async ({
  page,
  tmpPath,
  baseURL
}) => {
  runPython(tmpPath, 'seal.write(people(), "f", WRITE)');
  await openNotebook(page, `${tmpPath}/n.ipynb`, [
    `${SETUP}\nseal.inspect("f").footer["integrity"]`
  ]);
  await pasteKeys(page, keyList('k1'));
  const other = await page.context().newPage();
  await other.goto(`${baseURL}/notebooks/${tmpPath}/n.ipynb`);
  await started(other);
  await kernelIsIdle(other);
  expect(await run(other, 0)).toBe("'unchecked'");
  expect(await run(page, 0)).toContain("'verified'");
});

test('a notebook stores no names or values, and checks again when reopened', async ({
  page,
  tmpPath
}) => {
  const path = `${tmpPath}/n.ipynb`;
  await openNotebook(page, path, [SETUP, 'seal.write(people(), "f", WRITE)']);
  await runWithoutErrors(page);
  const output = page.locator('.jp-ParquetSeal-output');
  await expect(row(output, 'ssn')).toBeVisible();
  await page.evaluate(() =>
    window.jupyterapp.shell.currentWidget.context.save()
  );
  const stored = readFileSync(onServer(path), 'utf8');
  expect(stored).toContain('when this ran, the footer check passed');
  expect(stored).not.toMatch(/ssn|card|name-\d|verified/);

  await page.evaluate(() => window.jupyterapp.shell.currentWidget.dispose());
  await openNotebook(page, path);
  await expect(output).toContainText('Footer not checked: it needs the key k1');
  await pasteKeys(page, keyList('k1'));
  await expect(output).toContainText(
    /Footer verified.*checked again just now/s
  );
});

test('the tab serves a kernel only its defined requests, and Spark none', async ({
  page,
  tmpPath
}) => {
  await pasteKeys(page, keyList('k1'));
  await openNotebook(page, `${tmpPath}/n.ipynb`, [
    `${SETUP}
from parquet_seal._engine.tab import tab_connection
for operation in ("holder.directKey", "encryptKeyring", "preview", "constructor"):
    try:
        print(tab_connection().ask(operation, {"id": "k1"}))
    except seal.EngineError as error:
        print(error)`,
    'seal.spark_options({"uniform.key": "k1"})'
  ]);
  expect((await run(page, 0)).split('\n')).toEqual(
    Array(4).fill('The tab does not serve this request.')
  );
  expect(await run(page, 1)).toContain(
    "The key 'k1' lives only in the browser tab, and Spark's executors cannot ask"
  );
});

test('a kernel of another version says so, and still works', async ({
  page,
  tmpPath
}) => {
  const call = 'seal.write(people(), "f", WRITE).engine';
  await openNotebook(page, `${tmpPath}/n.ipynb`, [
    `${SETUP}
from parquet_seal._engine import tab
tab.__version__, tab._known_versions = "9.0", set()
${call}`,
    `tab.PROTOCOL_VERSION += 1\n${call}`
  ]);
  const [newer, incompatible] = await runWithoutErrors(page);
  expect(newer).toMatch(
    /kernel has parquet-seal 9\.0, and JupyterLab has \d.*'browser'$/s
  );
  expect(incompatible).toMatch(/keys and engine cannot be used.*'kernel'$/s);
});

for (const [name, call] of Object.entries({
  encrypt: 'seal.encrypt_file("f", "f", EXTERNAL)',
  decrypt: 'seal.decrypt_file("f", "f", READ)',
  rotate:
    'seal.rotate("f", {**READ, "new.key.list": NEW_KEYS}, rewrite_footers=True)'
})) {
  test(`a tab that goes away during ${name} leaves the old file`, async ({
    page,
    tmpPath
  }) => {
    runPython(
      tmpPath,
      'seal.write(people(1_000_000), "f", WRITE, compression="none")'
    );
    const before = readFileSync(onServer(tmpPath, 'f'));
    await openNotebook(page, `${tmpPath}/n.ipynb`, [
      `${SETUP}
seal.configure({"seal.engine": "browser"})
try:
    ${call}
except seal.EngineError:
    Path("failed").touch()`
    ]);
    run(page, 0).catch(() => undefined);
    await expect
      .poll(() => leftovers(tmpPath), { intervals: [20] })
      .toHaveLength(1);
    page.on('dialog', prompt => prompt.accept());
    await page.reload();
    await expect.poll(() => readdirSync(onServer(tmpPath))).toContain('failed');
    expect(leftovers(tmpPath)).toEqual([]);
    expect(readFileSync(onServer(tmpPath, 'f')).equals(before)).toBe(true);
  });
}
