/** What every writer asks of its data before a byte is stored. */
import { ConfigError } from '../errors.js';
import type { Hazards } from '../hazards.js';
import {
  copiesIn,
  indexColumns,
  namedRanges,
  type ICopy
} from '../file/copies.js';
import type { ParquetFile } from '../file/parquet-file.js';
import { revealMetadata } from '../file/private-metadata.js';
import type { ColumnName } from '../format/schema.js';
import { assignKeys } from '../keys/assignment.js';
import { findListed, partitionColumnsIn } from '../keys/partitions.js';
import { quote } from '../names.js';
import { keyIdFor } from '../policy/rule.js';
import type { Settings } from '../properties/settings.js';
import { keptColumns } from './excerpt.js';
import { encryptedColumns, laidBare } from './protection.js';
import { findRepeats, repeatsInPath } from './repeats.js';

export interface ITargetFacts {
  /** As the user knows it: for a part, its folder. */
  name: string;
  /** The file's own path, where its folders were not named by our own writer. */
  path?: string;
  settings: Settings;
  footerKeyId: string;
  /** The columns that are encrypted in what the write replaces or joins. */
  encrypted: readonly string[];
  /** By default, all of the source's are written. */
  columns?: readonly ColumnName[];
  partitionColumns?: readonly string[];
  /** What the caller found by comparing values: index levels, and partitions. */
  copies?: readonly ICopy[];
  partitionCopies?: readonly ICopy[];
}

/** Adds the hazards. Gives the copies that need their original's key, and whether a column loses its own. */
export async function vet(
  source: ParquetFile,
  target: ITargetFacts,
  hazards: Hazards
): Promise<{ copies: ICopy[]; laysBare: boolean }> {
  const { name, path = '', settings, footerKeyId } = target;
  const { copies = [], partitionColumns = [], partitionCopies = [] } = target;
  const paths = source.leaves.map(leaf => leaf.path);
  const metadata = await revealMetadata(source, []);
  // Only a column of the same name brings the rule's key to such an index.
  for (const index of namedRanges(source, metadata)) {
    if (
      keyIdFor(settings.rules ?? [], [index]) !== undefined &&
      !paths.some(([column]) => column === index)
    ) {
      throw new ConfigError(
        `The policy covers the index ${quote(index)}, which pandas stored as a range in the metadata, where it would not be encrypted. Call reset_index() first, or pass index=True to to_parquet.`
      );
    }
  }
  const known = [...copies, ...copiesIn(source, metadata)];
  const keys = assignKeys(settings, paths, footerKeyId, known).columns;
  const kept = keptColumns(source, target.columns).map(leaf => ({
    path: paths[leaf],
    isPlain: keys[leaf] === undefined
  }));
  const levels = indexColumns(source);
  const repeats = await findRepeats(source, keys, levels);
  const found = repeats.filter(({ column }) => levels.includes(column));
  const plain = kept.flatMap(({ path, isPlain }) =>
    isPlain && !found.some(({ column }) => column === path[0]) ? [path] : []
  );
  // A listed one has a hazard of its own.
  const inPath = partitionColumnsIn([path, name]).filter(
    column => findListed(settings, [column]) === undefined
  );
  const bare = laidBare(
    [...encryptedColumns(source), ...target.encrypted],
    [...plain, ...[...partitionColumns, ...inPath].map(column => [column])],
    name
  );
  const isEncrypted = ({ of }: ICopy): boolean =>
    paths.some(([column], leaf) => column === of && keys[leaf] !== undefined);
  hazards.add(
    bare,
    ...repeats.map(
      ({ column, of }) =>
        plain.some(([top]) => top === column) &&
        `The column ${quote(column)} repeats the encrypted column ${quote(of)}, and is PLAINTEXT. Drop it, or give it a key.`
    ),
    ...[
      ...partitionCopies.filter(isEncrypted),
      ...repeatsInPath(source, keys, path)
    ].map(
      ({ column, of }) =>
        `The partition ${quote(column)} repeats the encrypted column ${quote(of)}, whose values so stand in folder names. Partition by another column.`
    )
  );
  return { copies: [...copies, ...found], laysBare: bare !== undefined };
}
