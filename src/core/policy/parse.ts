/** From a policy file's bytes to its rules. The syntax tree gives each mistake its line. */
import { ParseError, parseTOML, type AST } from 'toml-eslint-parser';

import { ConfigError } from '../errors.js';
import { looksSecret, quote, quoteTyped, suggest } from '../names.js';
import { decodeText } from '../properties/encoding.js';
import { PROPERTY_NAMES } from '../properties/table.js';
import { FOREIGN_IN_COLUMN, FOREIGN_IN_PATH, isUrl } from './patterns.js';
import type { IRule } from './rule.js';

const FIELDS = ['path', 'footer.key', 'column.keys'];
const COLUMN_KEYS_EXAMPLE = 'column.keys = { pii = ["ssn", "*_name"] }';

/** A value that is no table, or a table's start, under its full key. Numbers count the tables of an array. */
interface IEntry {
  key: (string | number)[];
  line: number;
  value?: AST.TOMLValue | AST.TOMLArray;
}

class Mistake extends Error {
  constructor(
    readonly line: number,
    message: string
  ) {
    super(message);
  }
}

function entriesOf(
  node: AST.TOMLTable | AST.TOMLKeyValue | AST.TOMLContentNode,
  key: IEntry['key']
): IEntry[] {
  const { line } = node.loc.start;
  if (node.type === 'TOMLKeyValue') {
    const names = node.key.keys.map(part =>
      part.type === 'TOMLBare' ? part.name : part.value
    );
    return entriesOf(node.value, [...key, ...names]);
  }
  if (node.type === 'TOMLTable' || node.type === 'TOMLInlineTable') {
    const own = node.type === 'TOMLTable' ? node.resolvedKey : key;
    return [
      { key: own, line },
      ...node.body.flatMap(pair => entriesOf(pair, own))
    ];
  }
  return node.type === 'TOMLArray' && key.length === 1 && key[0] === 'rule'
    ? node.elements.flatMap((rule, at) => entriesOf(rule, [...key, at]))
    : [{ key, line, value: node }];
}

function unknownField(line: number, name: string, known: string[]): Mistake {
  const property = name.replace(/^parquet\.(encryption\.)?/, '');
  if (property === 'uniform.key') {
    return new Mistake(
      line,
      'A rule takes no uniform.key. For every column, write footer.key = "k" and column.keys = { k = ["*"] }.'
    );
  }
  return new Mistake(
    line,
    !FIELDS.includes(property) && PROPERTY_NAMES.some(one => one === property)
      ? `${property} may not stand in a policy, which names key ids only. Set it among your own properties.`
      : `The field ${quoteTyped(name)} does not belong here. ${suggest(name, known)}`
  );
}

function textOf(
  value: AST.TOMLContentNode | undefined,
  line: number,
  what: string
): string {
  if (value?.type !== 'TOMLValue' || value.kind !== 'string' || !value.value) {
    throw new Mistake(line, `${what} must be text in quotes, and not empty.`);
  }
  return value.value;
}

function checkedKeyId(id: string, line: number): string {
  if (/:\/\/|^(env|file):/i.test(id)) {
    throw new Mistake(
      line,
      'An address stands where a key id belongs. Name the key alone, and set its service among your own properties.'
    );
  }
  // The id of an AWS key of several regions ends in 32 hexadecimal digits.
  if (looksSecret(id.replace(/\bmrk-[\da-f]{32}$/, ''))) {
    throw new Mistake(
      line,
      'What looks like a key or a token stands where a key id belongs. Remove it, and name the key by its id.'
    );
  }
  if (id.trim() !== id || id === '') {
    throw new Mistake(line, 'A key id is empty, or has spaces around it.');
  }
  return id;
}

function checkedPath(path: string, line: number): string {
  if (isUrl(path) && /^[^/]*\/\/[^/]*:[^/]*@|\?.*=/.test(path)) {
    throw new Mistake(
      line,
      'The URL holds a password or a query, which may be a secret. Leave it out.'
    );
  }
  if (/\p{Cc}/u.test(path)) {
    throw new Mistake(
      line,
      'The path holds a backslash escape. Write / there.'
    );
  }
  const foreign = path.trim().match(FOREIGN_IN_PATH)?.[0];
  if (foreign) {
    throw new Mistake(
      line,
      `A path knows *, ** and ?, but no variable, list or regular expression, as ${quote(foreign)} suggests. Write a rule for each path, or ? for that character.`
    );
  }
  if (/[^/\\*]\*{2,}[^/\\*]/.test(path)) {
    throw new Mistake(
      line,
      'The path has ** inside a name. Write * for part of a name, or /**/ for any folders.'
    );
  }
  return path;
}

function checkedColumn(pattern: string, line: number): string {
  const foreign = pattern.trim().match(FOREIGN_IN_COLUMN)?.[0];
  if (foreign) {
    throw new Mistake(
      line,
      `A column knows * and ?, but no regular expression or other syntax, as ${quote(foreign)} suggests. Write ["ssn", "*_name"], or ? for that character.`
    );
  }
  return pattern;
}

function patternsOf({ value, line }: IEntry): string[] {
  const listed = value?.type === 'TOMLArray' ? value.elements : [value];
  if (listed.length === 0) {
    throw new Mistake(line, 'A key has no columns. Name one, or remove it.');
  }
  return listed.map(one => {
    const own = one?.loc.start.line ?? line;
    return checkedColumn(textOf(one, own, 'A column'), own);
  });
}

function ruleOf(file: string, [start, ...entries]: IEntry[]): IRule {
  const fields: Partial<IRule> = {};
  const columnKeys = new Map<string, string[]>();
  const listed = new Set<string>();
  for (const entry of entries) {
    const { line, value } = entry;
    const name = entry.key.slice(2).join('.');
    if (name === 'path') {
      fields.path = checkedPath(textOf(value, line, name), line);
    } else if (name === 'footer.key') {
      fields.footerKey = checkedKeyId(textOf(value, line, name), line);
    } else if (!value) {
      continue;
    } else if (name === 'column.keys') {
      throw new Mistake(line, `Write it as ${COLUMN_KEYS_EXAMPLE}.`);
    } else if (name.startsWith('column.keys.')) {
      const id = checkedKeyId(name.slice('column.keys.'.length), line);
      const patterns = patternsOf(entry);
      for (const pattern of patterns) {
        if (listed.has(pattern.toLowerCase())) {
          throw new Mistake(
            line,
            `The column ${quoteTyped(pattern)} is listed twice. Give it one key.`
          );
        }
        listed.add(pattern.toLowerCase());
      }
      columnKeys.set(id, [...(columnKeys.get(id) ?? []), ...patterns]);
    } else {
      throw unknownField(line, name, FIELDS);
    }
  }
  if (fields.footerKey === undefined || columnKeys.size === 0) {
    throw new Mistake(
      start.line,
      `A rule needs both footer.key = "footer" and ${COLUMN_KEYS_EXAMPLE}. Add what is missing.`
    );
  }
  return {
    ...fields,
    file,
    line: start.line,
    footerKey: fields.footerKey,
    columnKeys: Object.fromEntries(columnKeys)
  };
}

function rulesOf(file: string, text: string): IRule[] {
  const rules: IEntry[][] = [];
  for (const node of parseTOML(text).body[0].body) {
    for (const entry of entriesOf(node, [])) {
      const [first, index] = entry.key;
      if (first === 'rule' && typeof index === 'number') {
        (rules[index] ??= []).push(entry);
      } else if (first === 'rule' || FIELDS.includes(entry.key.join('.'))) {
        throw new Mistake(entry.line, 'Start each rule with a line [[rule]].');
      } else {
        const names = entry.key.filter(name => typeof name === 'string');
        throw unknownField(entry.line, names.join('.'), ['rule']);
      }
    }
  }
  return rules.map(entries => ruleOf(file, entries));
}

export function parsePolicy(file: string, bytes: Uint8Array): IRule[] {
  const at = (line: number, message: string): ConfigError =>
    new ConfigError(`${quote(file)}, line ${line}: ${message}`);
  try {
    return rulesOf(file, decodeText(bytes));
  } catch (error) {
    if (error instanceof ParseError) {
      throw at(error.lineNumber, `${error.message}. Write it as valid TOML.`);
    }
    throw error instanceof Mistake ? at(error.line, error.message) : error;
  }
}
