import { printable } from '../names.js';
import {
  fitsName,
  FOREIGN_IN_COLUMN,
  FOREIGN_IN_PATH,
  hasWildcard
} from './patterns.js';

export interface IRule {
  /** The policy file, and the line at which the rule starts. */
  file: string;
  line: number;
  /** A pattern, relative to the policy file, or a URL. Without one, the rule covers every file. */
  path?: string;
  footerKey: string;
  /** Patterns of columns, by the id of their master key. */
  columnKeys: Record<string, string[]>;
}

/** The levels that Parquet puts inside a list or a map, and that nobody writes in a pattern. */
const INNER_LEVELS = /\.(list\.(element|item)|key_value|entries)(?=\.|$)/g;

/** What pandas, polars and DuckDB add to a name that a CSV's header or a join has twice. */
const SUFFIX = /(\.\d+|_duplicated_\d+|[_:][1-9]|_x|_y|_right)$/i;
const MOST_SUFFIXES = 16;

/** The name, and those of which it may be a double. A second join makes a double of a double. */
export function originalsOf(name: string): string[] {
  const names = [name];
  while (names.length <= MOST_SUFFIXES && SUFFIX.test(name)) {
    names.push((name = name.replace(SUFFIX, '')));
  }
  return names;
}

function namesOf(columnPath: readonly string[]): string[] {
  return columnPath.flatMap((_, depth) => {
    const name = columnPath
      .slice(0, depth + 1)
      .join('.')
      .toLowerCase();
    // A CSV's header may bring spaces or a byte-order mark, and pandas stores a pair as ('ssn', 'max').
    const labels = /^\(.*\)$/.test(name)
      ? name.split("'").filter((_, at) => at % 2)
      : [];
    return [name, name.trim(), name.replace(INNER_LEVELS, ''), ...labels];
  });
}

/** The first rule that names the column decides. Within a rule, a name goes before a wildcard. */
function firstKeyId(
  rules: readonly IRule[],
  names: readonly string[],
  readings: (pattern: string) => string[]
): string | undefined {
  for (const { columnKeys } of rules) {
    const fitting = Object.entries(columnKeys).flatMap(([id, patterns]) =>
      patterns
        .flatMap(readings)
        .filter(one => names.some(name => fitsName(one.toLowerCase(), name)))
        .map(pattern => ({ id, pattern }))
    );
    if (fitting.length > 0) {
      return (fitting.find(one => !hasWildcard(one.pattern)) ?? fitting[0]).id;
    }
  }
  return undefined;
}

/** A column that no rule names exactly may be a double, or stand in a list such as `"ssn, name"`. */
export function keyIdFor(
  rules: readonly IRule[],
  columnPath: readonly string[]
): string | undefined {
  const [column = '', ...fields] = columnPath;
  // A struct's double has the suffix before its fields, as in `home_x.zip`.
  const originals = originalsOf(column)
    .flatMap(name => namesOf([name, ...fields]))
    .flatMap(originalsOf);
  return (
    firstKeyId(rules, namesOf(columnPath), pattern => [pattern]) ??
    firstKeyId(rules, originals, pattern =>
      pattern.split(',').flatMap(part => part.trim() || [])
    )
  );
}

/** Such as `the rule for data/** (/project/parquet-seal.toml, line 3)`. */
export function describeRule({ file, line, path }: IRule): string {
  return printable(
    `the rule for ${path ?? 'every file'} (${file}, line ${line})`
  );
}

/** JSON's escapes are TOML's too. */
function tomlText(text: string): string {
  return printable(JSON.stringify(text));
}

/** A name as a pattern that fits it. One `?` can make a sign of its neighbour, as in `({`. */
function tomlPattern(name: string, foreign: RegExp): string {
  const pattern = name.replace(/\S(.*\S)?/s, own => own.replace(foreign, '?'));
  return pattern === name ? tomlText(name) : tomlPattern(pattern, foreign);
}

/** The text to append to a policy file, after a line break. */
export function formatRule({
  path,
  footerKey,
  columnKeys
}: Pick<IRule, 'path' | 'footerKey' | 'columnKeys'>): string {
  const groups = Object.entries(columnKeys).map(
    ([id, columns]) =>
      `${/^[\w-]+$/.test(id) ? id : tomlText(id)} = [${columns.map(one => tomlPattern(one, FOREIGN_IN_COLUMN)).join(', ')}]`
  );
  return [
    '[[rule]]',
    ...(path ? [`path = ${tomlPattern(path, FOREIGN_IN_PATH)}`] : []),
    `footer.key = ${tomlText(footerKey)}`,
    `column.keys = { ${groups.join(', ')} }`,
    ''
  ].join('\n');
}
