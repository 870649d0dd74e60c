import { ExactReader } from '../../codec/exact-reader.js';
import type { IColumnValues } from '../../codec/hyparquet.js';
import type { Portable } from '../../codec/values.js';
import { malformed, messageOf } from '../../errors.js';
import { ParquetFile } from '../../file/parquet-file.js';
import { attempt, isDamage } from '../../findings.js';
import { withSource } from '../../io/files.js';
import { Prefetching } from '../../io/prefetch.js';
import type { IJob } from '../../job.js';
import { quote } from '../../names.js';
import { problemOf } from '../../report/describe.js';
import { findLocked } from '../access.js';
import { Selection } from '../read.js';

/** Some rows of some top-level columns. */
export interface IWindow {
  names: readonly string[];
  start: number;
  end: number;
}

/** The row groups that hold the window's rows, each with the number of its first row. */
function rowGroupsIn(
  file: ParquetFile,
  { start, end }: IWindow
): [number, number][] {
  let next = 0;
  return file.metadata.row_groups.flatMap(
    ({ num_rows }, rowGroup): [number, number][] => {
      const first = next;
      next += num_rows;
      return first < end && next > start && num_rows > 0
        ? [[rowGroup, first]]
        : [];
    }
  );
}

function leavesNamed(file: ParquetFile, names: readonly string[]): number[] {
  return [...file.leaves.keys()].filter(leaf =>
    names.includes(file.leaves[leaf].path[0])
  );
}

async function readColumn(
  file: ParquetFile,
  name: string,
  window: IWindow
): Promise<IColumnValues> {
  const selection = await Selection.open(file, {
    columns: [[name]],
    skipLocked: true
  });
  if (selection.columns.length === 0) {
    const locked = await findLocked(file, leavesNamed(file, [name]));
    return { name, error: [...locked.values()].at(0)?.message };
  }
  const values: Portable[][] = [];
  for (const [rowGroup, first] of rowGroupsIn(file, window)) {
    for await (const piece of selection.pieces([rowGroup])) {
      const reader = await ExactReader.open(piece);
      try {
        values.push(
          await reader.values({
            start: Math.max(0, window.start - first),
            end: window.end - first
          })
        );
      } catch (error) {
        // Bytes that passed a check are as they were written: then it is the decoder that falls short.
        const isCovered = (await selection.report()).uncovered.length === 0;
        const damage = malformed(`the column ${quote(name)} cannot be decoded`);
        return {
          name,
          error: messageOf(error),
          problem: isCovered ? undefined : damage.toJSON()
        };
      }
    }
  }
  return { name, values: values.flat() };
}

/** A column that is locked or damaged says so, and the rest still read. */
export async function preview(
  file: ParquetFile,
  window: IWindow
): Promise<IColumnValues[]> {
  const columns: IColumnValues[] = [];
  for (const name of window.names) {
    const { value, finding } = await attempt(() =>
      readColumn(file, name, window)
    );
    columns.push(
      value ?? {
        name,
        error: finding.message,
        problem: isDamage(finding) ? problemOf(finding) : undefined
      }
    );
  }
  return columns;
}

/** The same for a stored file, in as few requests as the window allows. */
export function previewStored(
  job: IJob,
  path: string,
  window: IWindow
): Promise<IColumnValues[]> {
  return withSource(job.storage, path, async stored => {
    const source = new Prefetching(stored);
    const file = await ParquetFile.open(job, path, source);
    const leaves = leavesNamed(file, window.names);
    const chunks = await Promise.all(
      rowGroupsIn(file, window).flatMap(([rowGroup]) =>
        leaves.map(leaf => attempt(() => file.chunk(rowGroup, leaf)))
      )
    );
    await source.expect(chunks.flatMap(({ value }) => value?.pages ?? []));
    return preview(file, window);
  });
}
