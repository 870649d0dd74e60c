/** A partition's values stand in folder names, where no key protects them. */
import { unique } from '../collections.js';
import { ConfigError } from '../errors.js';
import type { ICopy } from '../file/copies.js';
import { dotted } from '../format/schema.js';
import { quote } from '../names.js';
import { keyIdFor } from '../policy/rule.js';
import type { Settings } from '../properties/settings.js';
import { coversAllColumns } from './assignment.js';

function unescaped(name: string): string {
  return name.replace(/(%[0-9a-f]{2})+/gi, run => {
    try {
      return decodeURIComponent(run);
    } catch {
      return run;
    }
  });
}

/** Writers escape a column's name, and some change its case or its Unicode form. */
function spelling(name: string): string {
  return unescaped(name).normalize().toLowerCase();
}

function listedNames(settings: Settings): string[] {
  return Object.values(settings['column.keys'] ?? {})
    .flat()
    .map(dotted);
}

function isRuled({ rules = [] }: Settings, name: string): boolean {
  return keyIdFor(rules, [name]) !== undefined;
}

/** What stands as `name=value` in a path. */
export function partitionsIn(path: string): [string, string][] {
  return [...path.matchAll(/(?<=^|\/)([^/=]+)=([^/]*)/g)].map(match => [
    unescaped(match[1]),
    unescaped(match[2])
  ]);
}

export function partitionColumnsIn(paths: readonly string[]): string[] {
  return unique(paths.flatMap(partitionsIn).map(([name]) => name));
}

/** The first of these names that is, or lies in, a column of `column.keys`, in any spelling. */
export function findListed(
  settings: Settings,
  names: readonly string[]
): string | undefined {
  const listed = listedNames(settings).map(spelling);
  return names.find(
    name =>
      isRuled(settings, spelling(name)) ||
      listed.some(column => `${spelling(name)}.`.startsWith(`${column}.`))
  );
}

export function listedPartition(name: string): ConfigError {
  return new ConfigError(
    `The column ${quote(name)} is to be encrypted, and as a partition its values would stand in folder names. Partition by a plain column.`
  );
}

/** @param columns - As the table that is to be written spells them. */
export function checkPartitioning(
  settings: Settings,
  columns: readonly string[],
  copies: readonly ICopy[] = []
): void {
  const isListed = (name: string): boolean =>
    listedNames(settings).includes(name) || isRuled(settings, name);
  const exposed = columns.find(
    name =>
      isListed(name) ||
      copies.some(({ column, of }) => column === name && isListed(of))
  );
  if (exposed !== undefined) {
    throw listedPartition(exposed);
  }
  if (columns.length > 0 && coversAllColumns(settings)) {
    throw new ConfigError(
      `All columns are to be encrypted, but the values of the partition column ${quote(columns[0])} would stand in folder names. List the other columns in column.keys instead.`
    );
  }
}

/** For a path that the caller chose, such as `people/SSN=123/part.parquet`. */
export function exposingPath(
  settings: Settings,
  path: string
): string | undefined {
  const name = findListed(settings, partitionColumnsIn([path]));
  return (
    name &&
    `The column ${quote(name)} is encrypted, but a value of it stands in the target's path, where no key protects it.`
  );
}
