import { concat } from '../../bytes.js';
import { PlainReader, type IColumnValues } from '../../codec/hyparquet.js';
import type { ParquetFile } from '../../file/parquet-file.js';
import { attempt } from '../../findings.js';
import { memorySource } from '../../io/memory.js';
import { findLocked } from '../access.js';
import { Selection } from '../read.js';

async function readColumn(
  file: ParquetFile,
  name: string,
  start: number,
  end: number
): Promise<IColumnValues> {
  const selection = await Selection.open(file, {
    columns: [[name]],
    skipLocked: true
  });
  if (selection.columns.length === 0) {
    const leaves = [...file.leaves.keys()].filter(
      leaf => file.leaves[leaf].path[0] === name
    );
    return {
      name,
      error: [...(await findLocked(file, leaves)).values()].at(0)?.message
    };
  }
  const values: IColumnValues['values'] = [];
  let first = 0;
  for (const [rowGroup, { num_rows }] of file.metadata.row_groups.entries()) {
    for await (const { parts } of selection.pieces(
      first < end && first + num_rows > start ? [rowGroup] : []
    )) {
      const reader = await PlainReader.open(memorySource(concat(parts)));
      const part = await reader.column(name, {
        start: Math.max(0, start - first),
        end: end - first
      });
      if (!part.values) {
        return part;
      }
      part.values.forEach(value => values.push(value));
    }
    first += num_rows;
  }
  return { name, values };
}

/** Some rows of some top-level columns. A column that is locked or damaged says so, and the rest still read. */
export async function preview(
  file: ParquetFile,
  names: readonly string[],
  start: number,
  end: number
): Promise<IColumnValues[]> {
  const columns: IColumnValues[] = [];
  for (const name of names) {
    const { value, finding } = await attempt(() =>
      readColumn(file, name, start, end)
    );
    columns.push(value ?? { name, error: finding.message });
  }
  return columns;
}
