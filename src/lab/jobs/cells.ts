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

export function writingCell(frame: string, path: string, plan: Layer): string {
  return [
    'import parquet_seal as seal',
    '',
    `seal.write(${frame}, ${literal(path)}, {`,
    ...Object.entries(plan).map(
      ([name, value]) => `    ${literal(name)}: ${literal(value)},`
    ),
    '})'
  ].join('\n');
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
