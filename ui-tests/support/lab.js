/** Drives JupyterLab, Notebook 7 and JupyterLite alike, through the page and `window.jupyterapp`. */
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

import { test as galata } from '@jupyterlab/galata';
import { expect } from '@playwright/test';

import { ROOT } from '../../scripts/tools.mjs';
import { IMPORTS } from './files.js';
import { onServer } from './servers.js';

export { expect };
export const PASSPHRASE = 'correct horse battery';
export const NEW_PASSPHRASE = {
  Passphrase: PASSPHRASE,
  'The same again': PASSPHRASE
};
export const SETUP = `${IMPORTS}%load_ext parquet_seal`;

export const test = galata.extend({
  // Galata's tracking of kernels fails on the empty reply to an interrupt. It still ends their sessions.
  kernels: null,
  // Short, and free of the characters that a test's title may hold.
  // eslint-disable-next-line no-empty-pattern
  tmpPath: async ({}, use, { testId }) => {
    const folder = `t${testId.slice(-8)}`;
    mkdirSync(onServer(folder), { recursive: true });
    await use(folder);
  },
  // Galata's own wait looks for a launcher, which a restored layout does not have.
  // eslint-disable-next-line no-empty-pattern
  waitForApplication: ({}, use) => use(page => started(page))
});

export async function started(page) {
  await page.waitForFunction(() => window.jupyterapp);
  await page.evaluate(() => window.jupyterapp.restored.then(() => true));
  await page.locator('#jupyterlab-splash').waitFor({ state: 'detached' });
}

export function command(page, id, args = {}) {
  return page.evaluate(
    ([id, args]) => void window.jupyterapp.commands.execute(id, args),
    [id, args]
  );
}

/** Show a folder in the file browser, and wait until it is listed. */
export function browse(page, path) {
  return page.evaluate(async path => {
    await window.jupyterapp.commands.execute('filebrowser:go-to-path', {
      path
    });
  }, path);
}

export function writeNotebook(path, sources, kernel = 'python3') {
  const cells = sources.map((source, index) => ({
    id: `c${index}`,
    cell_type: 'code',
    source,
    metadata: {},
    outputs: [],
    execution_count: null
  }));
  const metadata = {
    kernelspec: { name: kernel, display_name: kernel, language: 'python' }
  };
  mkdirSync(dirname(onServer(path)), { recursive: true });
  writeFileSync(
    onServer(path),
    JSON.stringify({ cells, metadata, nbformat: 4, nbformat_minor: 5 })
  );
}

/** JupyterLab asks a new kernel for its status once, and shows "Starting" for good if it misses the answer. */
export async function kernelIsIdle(page) {
  await page.waitForFunction(
    waiting => {
      const kernel =
        window.jupyterapp.shell.currentWidget?.sessionContext?.session?.kernel;
      waiting.since ??= Date.now();
      const isSilent = ['starting', 'unknown'].includes(kernel?.status);
      if (isSilent && Date.now() > waiting.since + 10_000) {
        waiting.since = Date.now();
        void kernel.requestKernelInfo();
      }
      return kernel?.status === 'idle';
    },
    {},
    { timeout: 60_000 }
  );
}

export async function openNotebook(page, path, sources, kernel) {
  if (sources) {
    writeNotebook(path, sources, kernel);
  }
  await command(page, 'docmanager:open', { path });
  await page.waitForFunction(
    path => window.jupyterapp.shell.currentWidget?.context?.path === path,
    path
  );
  await kernelIsIdle(page);
}

/** Move the active notebook, and wait until the server knows whose kernel that is. */
export async function move(page, from, to) {
  await page.evaluate(
    paths => window.jupyterapp.serviceManager.contents.rename(...paths),
    [from, to]
  );
  await page.waitForFunction(
    to =>
      window.jupyterapp.shell.currentWidget.sessionContext.session.path === to,
    to
  );
}

export async function openExample(page, folder, name) {
  copyFileSync(join(ROOT, 'examples', name), onServer(folder, name));
  await openNotebook(page, `${folder}/${name}`);
}

/** Scroll to a cell, as JupyterLab renders only those in view. */
export async function outputOf(
  page,
  text,
  selector = '.jp-ParquetSeal-output'
) {
  const index = await page.evaluate(async text => {
    const notebook = window.jupyterapp.shell.currentWidget.content;
    const index = notebook.widgets.findIndex(
      ({ model }) =>
        model.type === 'code' && model.sharedModel.source.includes(text)
    );
    await notebook.scrollToItem(index);
    return index;
  }, text);
  return page.locator(
    `.jp-Notebook:visible [data-windowed-list-index="${index}"] ${selector}`
  );
}

export function save(page) {
  return page.evaluate(() =>
    window.jupyterapp.shell.currentWidget.context.save()
  );
}

export function press(scope, name) {
  return scope.getByRole('button', { name, exact: true }).click();
}

/** Each code cell's outputs as text, an error as its traceback. */
export function outputs(page) {
  return page.evaluate(() =>
    window.jupyterapp.shell.currentWidget.model
      .toJSON()
      .cells.filter(cell => cell.cell_type === 'code')
      .map(cell =>
        cell.outputs
          .map(output =>
            output.traceback
              ? `ERROR ${output.traceback.join('\n')}`
              : [output.text ?? output.data['text/plain']].flat().join('')
          )
          .join('\n')
          .trim()
      )
  );
}

/** Run all cells, or one, to the end. Returns the outputs of all, or that one's. */
export async function run(page, cell) {
  // A kernel drops what it is sent between a cell's traceback and that cell's end.
  await page.waitForFunction(() =>
    window.jupyterapp.shell.currentWidget.content.widgets.every(
      ({ model }) => model.executionState !== 'running'
    )
  );
  await kernelIsIdle(page);
  await page.evaluate(async cell => {
    const { shell, commands } = window.jupyterapp;
    shell.currentWidget.content.activeCellIndex = cell ?? 0;
    await commands
      .execute(
        cell === undefined ? 'notebook:run-all-cells' : 'notebook:run-cell'
      )
      .catch(() => undefined);
  }, cell);
  const all = await outputs(page);
  return cell === undefined ? all : all[cell];
}

export async function runWithoutErrors(page) {
  const all = await run(page);
  expect(all.filter(text => text.includes('ERROR'))).toEqual([]);
  return all;
}

/** Show the side bar, with one of its sections open. */
export async function unfold(page, title) {
  const panel = page.locator('#parquet-seal-keys');
  if (!(await panel.isVisible())) {
    await command(page, 'parquet-seal:show-keys');
  }
  const summary = page.locator('summary', { hasText: title });
  const section = panel.locator('details', { has: summary });
  if ((await section.getAttribute('open')) === null) {
    await section.locator(summary).click();
  }
  return section;
}

export async function openPanel(page) {
  await unfold(page, /^Keys/);
  return page.locator('#parquet-seal-keys');
}

export function dialog(page) {
  return page.locator('.jp-Dialog');
}

/** Fill the open dialog's fields by their labels. */
export async function fill(page, fields) {
  for (const [label, value] of Object.entries(fields)) {
    const field = dialog(page).getByLabel(label, { exact: true });
    await ((await field.evaluate(node => node.tagName)) === 'SELECT'
      ? field.selectOption(value)
      : field.fill(value));
  }
}

export async function answer(page, fields, button) {
  await fill(page, fields);
  await dialog(page).getByRole('button', { name: button, exact: true }).click();
}

/** Go through "Protect a table" for the active notebook's frame or, given a path, for that file. */
export async function protect(page, fields, path) {
  await command(page, path ? 'parquet-seal:encrypt' : 'parquet-seal:protect', {
    path
  });
  await dialog(page).getByText('More options').click();
  await answer(page, fields, 'Protect');
  await expect(dialog(page).getByText('More options')).toHaveCount(0);
}

export async function pasteKeys(page, list) {
  const panel = await openPanel(page);
  await panel.getByRole('button', { name: 'Paste…' }).click();
  await answer(page, { 'Key list': list }, 'Add');
  await expect(
    panel.getByRole('button', {
      name: `Remove ${list.split(':')[0]}`,
      exact: true
    })
  ).toBeVisible();
  return panel;
}

export function inspector(page) {
  return page.locator('.lm-Widget.jp-ParquetSeal-inspector:visible');
}

export async function inspect(page, path) {
  await command(page, 'parquet-seal:inspect', { path });
  await page.waitForFunction(
    path =>
      window.jupyterapp.shell.currentWidget?.title.label ===
      path.split('/').pop(),
    path
  );
  return inspector(page);
}

export async function showTab(view, name) {
  await view.getByRole('tab', { name }).click();
  return view.getByRole('tabpanel');
}

/** The cells of the row that a column's name heads. */
export function row(view, name) {
  return view
    .getByRole('row')
    .filter({ has: view.page().getByRole('rowheader', { name, exact: true }) });
}

export async function contextMenu(page, name, item) {
  await command(page, 'filebrowser:refresh');
  await page
    .locator('.jp-DirListing-item')
    .filter({ has: page.getByText(name, { exact: true }) })
    .click({ button: 'right' });
  await page.locator('.lm-Menu').getByText('Parquet Encryption').click();
  await page.locator('#jp-contextmenu-parquet-seal').getByText(item).click();
}
