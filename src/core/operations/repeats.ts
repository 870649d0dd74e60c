/** Plain columns and folder names that repeat an encrypted column. Statistics find them, and values confirm it. */
import { textOf, toBase64 } from '../bytes.js';
import { remember, sum } from '../collections.js';
import { displayValue } from '../codec/values.js';
import { integerBound, type ICopy } from '../file/copies.js';
import { ParquetFile } from '../file/parquet-file.js';
import { partitionsIn } from '../keys/partitions.js';

const ROWS_COMPARED = 1000;
/** Fewer characters than this, in all distinct values together, can agree by chance. */
const LEAST_EVIDENCE = 9;

/** A top-level column, by its first row group. */
interface IColumn {
  name: string;
  bounds: string;
  size: number;
  isEncrypted: boolean;
}

function columnsOf(file: ParquetFile, keys: readonly unknown[]): IColumn[] {
  const chunks = file.metadata.row_groups.at(0)?.columns ?? [];
  const leaves = new Map<string, number[]>();
  chunks.forEach((_, leaf) =>
    remember(leaves, file.leaves[leaf].path[0], () => []).push(leaf)
  );
  return [...leaves].flatMap(([name, own]) => {
    const metas = own.map(leaf => chunks[leaf].meta_data);
    if (
      metas.every(meta => meta?.statistics?.null_count === meta?.num_values)
    ) {
      return [];
    }
    const bounds = metas.map(meta => {
      const { min_value, max_value, null_count } = meta?.statistics ?? {};
      const ends = [min_value, max_value].map(end => end && toBase64(end));
      return [meta?.num_values, null_count, ...ends];
    });
    return {
      name,
      bounds: JSON.stringify(bounds),
      size: sum(metas.map(meta => meta?.total_compressed_size ?? 0)),
      isEncrypted: own.some(leaf => keys[leaf] !== undefined)
    };
  });
}

/** As a join names its second column. */
function isNamedAfter(column: string, of: string): boolean {
  return column.startsWith(of) && /^[_:.]/.test(column.slice(of.length));
}

/** Nulls, constants, flags and row numbers prove nothing. */
function isTelling(values: readonly string[], { column, of }: ICopy): boolean {
  const present = values.filter(value => value !== 'null');
  const distinct = [...new Set(present)];
  const countsRows = [0, 1].some(first =>
    values.every((value, row) => value === String(first + row))
  );
  return (
    !countsRows &&
    (distinct.length > 2 ||
      distinct.length === present.length ||
      isNamedAfter(column, of)) &&
    distinct.join('').length >= LEAST_EVIDENCE
  );
}

async function firstValues(
  { job, path, source }: ParquetFile,
  names: readonly string[]
): Promise<Map<string, string[] | undefined>> {
  const { preview } = await import('./explore/preview.js');
  const settings = {
    ...job.settings,
    'seal.require.encryption': false,
    'seal.aad.prefix': undefined
  };
  const quiet = { ...job, settings, onProgress: undefined };
  const file = await ParquetFile.open(quiet, path, source);
  const [{ num_rows, columns: chunks }] = file.metadata.row_groups;
  // However many nulls come first, the rows reach past them.
  const nulls = chunks.flatMap(({ meta_data }, leaf) =>
    names.includes(file.leaves[leaf].path[0])
      ? (meta_data?.statistics?.null_count ?? 0)
      : []
  );
  const end = Math.min(num_rows, Math.max(0, ...nulls) + ROWS_COMPARED);
  const columns = await preview(file, { names, start: 0, end });
  return new Map(columns.map(c => [c.name, c.values?.map(displayValue)]));
}

/**
 * @param keys - For each leaf of the plain file, its key or none.
 * @param levels - The columns that hold an index. Any likeness counts for them.
 */
export async function findRepeats(
  file: ParquetFile,
  keys: readonly unknown[],
  levels: readonly string[]
): Promise<ICopy[]> {
  const columns = file.footer.mode === 'none' ? columnsOf(file, keys) : [];
  const originals = new Map<string, IColumn[]>();
  for (const column of columns.filter(({ isEncrypted }) => isEncrypted)) {
    remember(originals, column.bounds, () => []).push(column);
  }
  // One encoder gives the same values the same size.
  const suspects = columns.flatMap(({ name, bounds, size, isEncrypted }) =>
    (isEncrypted ? [] : (originals.get(bounds) ?? []))
      .filter(original => original.size === size || levels.includes(name))
      .map(original => ({ column: name, of: original.name }))
  );
  if (suspects.length === 0) {
    return [];
  }
  const names = new Set(suspects.flatMap(({ column, of }) => [column, of]));
  const values = await firstValues(file, [...names]);
  return suspects.filter(({ column, of }) => {
    const [own, original] = [values.get(column), values.get(of)];
    return (
      own?.every((value, row) => value === original?.[row]) &&
      (levels.includes(column) || isTelling(own, { column, of }))
    );
  });
}

/** One file has one value of a partition. It counts if it looks like an identifier, or the names are alike. */
export function repeatsInPath(
  { leaves, metadata }: ParquetFile,
  keys: readonly unknown[],
  target: string
): ICopy[] {
  return partitionsIn(target).flatMap(([column, value]) =>
    leaves.flatMap(({ path, element }, leaf) => {
      const { min_value, max_value } =
        metadata.row_groups.at(0)?.columns[leaf].meta_data?.statistics ?? {};
      const isValue = (bound?: Uint8Array): boolean =>
        bound !== undefined &&
        String(integerBound(element, bound) ?? textOf(bound)) === value;
      const isTellingValue =
        isNamedAfter(column, path[0]) ||
        (value.length > 4 && /[\d@]/.test(value));
      return keys[leaf] !== undefined &&
        isTellingValue &&
        isValue(min_value) &&
        isValue(max_value)
        ? { column, of: path[0] }
        : [];
    })
  );
}
