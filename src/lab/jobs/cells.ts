/** A plan as a notebook's cell. It names keys, and holds none. */
import type { NotebookPanel } from '@jupyterlab/notebook';

import type { Layer } from '../../core/properties/normalize.js';

/** JSON's text, numbers, lists and mappings are Python's too. */
function literal(value: unknown): string {
  const word = new Map<unknown, string>([
    [null, 'None'],
    [true, 'True'],
    [false, 'False']
  ]).get(value);
  if (word !== undefined || typeof value !== 'object') {
    return word ?? JSON.stringify(value);
  }
  return Array.isArray(value)
    ? `[${value.map(literal).join(', ')}]`
    : `{${Object.entries(value as object)
        .map(([name, inner]) => `${literal(name)}: ${literal(inner)}`)
        .join(', ')}}`;
}

/** A call of a function of `seal`, whose last argument is the plan. `start` is what comes before that. */
function callingCell(start: string, plan: Layer): string {
  return [
    'import parquet_seal as seal',
    '',
    `seal.${start}{`,
    ...Object.entries(plan).map(
      ([name, value]) => `    ${literal(name)}: ${literal(value)},`
    ),
    '})'
  ].join('\n');
}

export function writingCell(frame: string, path: string, plan: Layer): string {
  return callingCell(`write(${frame}, ${literal(path)}, `, plan);
}

export function settingsCell(plan: Layer): string {
  return callingCell('configure(', plan);
}

/** Below the active cell, ready to be run. */
export function insertCell(
  { content, model }: NotebookPanel,
  source: string
): void {
  const index = content.activeCellIndex + 1;
  model?.sharedModel.insertCell(index, {
    cell_type: 'code',
    source,
    metadata: { trusted: true }
  });
  content.activeCellIndex = index;
}
