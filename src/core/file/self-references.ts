/** A FILE column may point at bytes of its own file, which belong to no page. */
import { FormatError } from '../errors.js';
import type { ColumnMetaData } from '../format/structs.js';
import { quote } from '../names.js';
import type { ParquetFile } from './parquet-file.js';

function isAlwaysSet(meta?: ColumnMetaData): boolean {
  const { null_count, min_value } = meta?.statistics ?? {};
  return null_count === 0 && min_value?.length !== 0;
}

/** No value is decoded, so it goes by statistics, and refuses wherever they allow one. */
export function refuseSelfReferences({ leaves, metadata }: ParquetFile): void {
  for (const [leaf, { path, parent }] of leaves.entries()) {
    const siblings = (...names: string[]): number[] =>
      [...leaves.keys()].filter(
        other =>
          leaves[other].parent === parent &&
          names.includes(leaves[other].element.name)
      );
    const mayPointInside =
      parent.logicalType?.FILE &&
      path.at(-1) === 'offset' &&
      metadata.row_groups.some(({ columns }) => {
        const { num_values, statistics } = columns[leaf].meta_data ?? {};
        return (
          statistics?.null_count !== num_values &&
          !siblings('uri', 'inline').some(other =>
            isAlwaysSet(columns[other].meta_data)
          )
        );
      });
    if (mayPointInside) {
      throw new FormatError(
        'unsupported',
        `The FILE column ${quote(path.slice(0, -1).join('.'))} may point at bytes within its own file, which cannot be encrypted and would be lost. Store them inline, or in files of their own.`
      );
    }
  }
}
