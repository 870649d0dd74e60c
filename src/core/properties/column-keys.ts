import { ConfigError } from '../errors.js';
import { dotted, type ColumnName } from '../format/schema.js';
import { isRecord } from '../json.js';
import { quoteTyped } from '../names.js';
import { tidy } from './tidy.js';

/** Columns by the id of their master key. */
export type ColumnKeys = Record<string, ColumnName[]>;

const EXAMPLE = 'Write it as k2:SSN,Address;k3:CreditCard.';
/** All of an AWS key's name that holds colons. */
const ARN_START = /^arn:[\w-]+:kms:[\w-]+:\d+:/;

function splitList(text: string, separator: string): string[] {
  return text
    .split(separator)
    .map(tidy)
    .filter(item => item !== '');
}

function isColumnName(name: unknown): name is ColumnName {
  return (
    typeof name === 'string' ||
    (Array.isArray(name) &&
      name.length > 0 &&
      name.every(part => typeof part === 'string'))
  );
}

function groupsOf(value: unknown): [string, unknown][] {
  if (isRecord(value)) {
    return Object.entries(value).map(([id, columns]) => [
      id,
      typeof columns === 'string' ? [columns] : columns
    ]);
  }
  if (typeof value !== 'string') {
    throw new ConfigError(`column.keys must be text or a mapping. ${EXAMPLE}`);
  }
  return splitList(value, ';').map(group => {
    const arn = ARN_START.exec(group)?.[0] ?? '';
    const [id, columns = '', ...rest] = group.slice(arn.length).split(':');
    if (!group.includes(':') || rest.length > 0) {
      throw new ConfigError(
        `In column.keys, ${quoteTyped(group)} needs exactly one colon. ${EXAMPLE} For names that hold : , or ; give a mapping such as {"k2": ["a:b"]}.`
      );
    }
    return [arn + tidy(id), splitList(columns, ',')];
  });
}

export function parseColumnKeys(value: unknown): ColumnKeys {
  const keys = new Map<string, ColumnName[]>();
  const listed = new Set<string>();
  for (const [id, columns] of groupsOf(value)) {
    if (
      id === '' ||
      !Array.isArray(columns) ||
      columns.length === 0 ||
      !columns.every(isColumnName)
    ) {
      throw new ConfigError(
        `In column.keys, the key ${quoteTyped(id)} needs an id and at least one column name. ${EXAMPLE}`
      );
    }
    for (const column of columns) {
      if (listed.has(JSON.stringify(column))) {
        throw new ConfigError(
          `The column ${quoteTyped(dotted(column))} is listed twice in column.keys. Give it one key.`
        );
      }
      listed.add(JSON.stringify(column));
    }
    keys.set(id, [...(keys.get(id) ?? []), ...columns]);
  }
  if (keys.size === 0) {
    throw new ConfigError(`column.keys names no column. ${EXAMPLE}`);
  }
  return Object.fromEntries(keys);
}

/** Whether the short form can hold a name and give it back unchanged. */
export function fitsShortForm(name: ColumnName): boolean {
  return (
    typeof name === 'string' &&
    /^[^:,;\p{Cc}]+$/u.test(name) &&
    name === tidy(name)
  );
}

/** The form that Spark reads where the names are plain words, else JSON. */
export function formatColumnKeys(keys: ColumnKeys): string {
  const groups = Object.entries(keys);
  const arePlain = groups.every(([id, columns]) =>
    [id, ...columns].every(
      name => typeof name === 'string' && /^[\p{L}\p{N}_./-]+$/u.test(name)
    )
  );
  return arePlain
    ? groups.map(([id, columns]) => `${id}:${columns.join(',')}`).join(';')
    : JSON.stringify(keys);
}
