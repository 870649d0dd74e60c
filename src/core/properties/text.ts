/** Properties as people save and paste them: properties files, JSON, Hadoop XML, Spark and Hive code. */
import { XMLParser } from 'fast-xml-parser';

import { ConfigError } from '../errors.js';
import { isRecord } from '../json.js';
import { parseUnambiguous } from './json.js';
import { normalizeEntries, type Layer } from './normalize.js';
import { tidy } from './tidy.js';

type Entry = readonly [string, unknown];

const STRING = String.raw`"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'`;
const LITERAL = String.raw`${STRING}|true|false|\d+`;
const CALL = new RegExp(
  String.raw`\b(?:set|setBoolean|setInt|setLong|option|config)\s*\(\s*(${STRING})\s*,\s*((?:${LITERAL})(?:\s*\+?\s*(?:${STRING}))*)\s*\)`,
  'gi'
);
const CALL_OPENING = /\.\s*(?:set\w*|option|config)\s*\(/i;
const QUOTED_PAIR = new RegExp(
  String.raw`(${STRING})\s*[=:]\s*(${LITERAL})`,
  'gi'
);
const COMMENT = /^(#|!|\/\/|--(?!conf))/;

function unreadable(line: number): ConfigError {
  // The line itself may hold a key, so only its number is given.
  return new ConfigError(
    `Line ${line} of the settings cannot be read. Write name = value, or .set("name", "value") with literal text.`
  );
}

function literalValue(code: string): string {
  const strings = code.match(new RegExp(STRING, 'g'));
  return strings
    ? strings
        .map(text => text.slice(1, -1).replace(/\\(["'\\])/g, '$1'))
        .join('')
    : code;
}

const JAVA_ESCAPE = /\\(?:u([0-9a-f]{4})|([:=#! \\]))/gi;

/** Java would have doubled its backslashes, so none of them starts an escape. */
function isWindowsPath(text: string): boolean {
  return (
    /^["']?file:/.test(text) &&
    (/file:\s*[a-z]:\\(?!\\)/i.test(text) ||
      text.replace(JAVA_ESCAPE, '').includes('\\'))
  );
}

/** Java's escapes, but for those that would mangle a Windows path. */
function unescapeProperty(text: string): string {
  return isWindowsPath(text)
    ? text
    : text.replace(JAVA_ESCAPE, (_, code?: string, character?: string) =>
        code ? String.fromCharCode(parseInt(code, 16)) : (character ?? '')
      );
}

/** Statements with their first line's number. A backslash or an open call continues one. */
function* statements(text: string): Generator<[string, number]> {
  let statement = '';
  let first = 0;
  for (const [index, raw] of text.split(/\r\n|\r|\n/).entries()) {
    const line = raw.trim();
    if (line === '' || COMMENT.test(line)) {
      continue;
    }
    first = statement === '' ? index + 1 : first;
    statement += line.replace(/\\$/, '');
    const bare = statement.replace(new RegExp(STRING, 'g'), '');
    const isOpenCall =
      CALL_OPENING.test(bare) && bare.lastIndexOf('(') > bare.lastIndexOf(')');
    if (!line.endsWith('\\') && !isOpenCall) {
      yield [statement, first];
      statement = '';
    }
  }
  if (statement !== '') {
    yield [statement, first];
  }
}

function parseStatement(statement: string, line: number): Entry[] {
  const pattern = CALL_OPENING.test(statement)
    ? CALL
    : /^((\w+\s*)*\(\s*)?["']/.test(statement)
      ? QUOTED_PAIR
      : undefined;
  if (pattern) {
    const pairs = [...statement.matchAll(pattern)];
    const rest = statement.replace(pattern, '').replace(/(#|\/\/|--).*/, '');
    // Whatever is left could be a setting that we would otherwise drop.
    if (
      pairs.length === 0 ||
      CALL_OPENING.test(rest) ||
      /["'=]/.test(rest.replace(/^[\w\s]*=/, ''))
    ) {
      throw unreadable(line);
    }
    return pairs.map(([, name, value]) => [
      literalValue(name),
      literalValue(value)
    ]);
  }
  if (/^(\(?[\w.]*\.write|\w*PROPERTIES\s*\(|[()];?)$/i.test(statement)) {
    return [];
  }
  const pair = /^(?:set\s+|--conf\s+)?([\w.-]+)(?:\s*[=:]|\s)\s*(.*)$/is.exec(
    statement
  );
  if (!pair) {
    throw unreadable(line);
  }
  const value = pair[2].replace(/\s*[;,]$/, '');
  return [
    [
      pair[1],
      value.startsWith('{')
        ? value
        : unescapeProperty(value.replace(/\s+#\s.*$/, ''))
    ]
  ];
}

function parseXml(text: string): Entry[] {
  let document: unknown;
  try {
    document = new XMLParser({
      parseTagValue: false,
      htmlEntities: true,
      isArray: name => name === 'property'
    }).parse(text, true);
  } catch {
    throw new ConfigError(
      'The settings start with < but are not well-formed XML.'
    );
  }
  const root =
    isRecord(document) && isRecord(document.configuration)
      ? document.configuration
      : document;
  const properties: unknown = isRecord(root) ? root.property : undefined;
  if (!Array.isArray(properties)) {
    throw new ConfigError(
      'The XML holds no <property>. Use Hadoop’s form: <configuration><property><name>…</name><value>…</value></property></configuration>.'
    );
  }
  return properties.map((property: unknown, index) => {
    if (
      !isRecord(property) ||
      typeof property.name !== 'string' ||
      property.value === undefined
    ) {
      throw new ConfigError(
        `Property ${index + 1} of the XML needs one <name> and one <value>.`
      );
    }
    return [property.name, property.value];
  });
}

function parseJson(text: string): Entry[] {
  const relaxed = straightenQuotes(text)
    .replace(/^\s*(\/\/|#).*$/gm, '')
    .replace(
      /("(?:[^"\\]|\\.)*")|,(?=\s*[}\]])|(\u00a0)/g,
      (_, string?: string, space?: string) => string ?? (space ? ' ' : '')
    );
  const object = parseUnambiguous(text) ?? parseUnambiguous(relaxed);
  if (!object) {
    throw new ConfigError(
      'The settings start with { but are not a valid JSON object.'
    );
  }
  return Object.entries(object);
}

/** Curly quotes become straight, except an apostrophe inside a word or a straight string. */
function straightenQuotes(text: string): string {
  return text.replace(
    /"(?:[^"\\\n]|\\.)*"|(?<=\p{L})’(?=\p{L})|([“”„])|([‘’‚])/gu,
    (kept, double?: string, single?: string) =>
      double ? '"' : single ? "'" : kept
  );
}

export function parsePropertiesText(source: string): Layer {
  const text = source.replace(/^\ufeff/, '');
  const start = tidy(text.replace(/^\s*(\/\/|#).*$/gm, ''))[0];
  if (start === '{') {
    return normalizeEntries(parseJson(text.trim()));
  }
  if (start === '<') {
    return normalizeEntries(parseXml(text.trim()));
  }
  return normalizeEntries(
    [...statements(straightenQuotes(text))].flatMap(([statement, line]) =>
      parseStatement(statement, line)
    )
  );
}

/** One `name=value` from a command line or a magic. */
export function parseAssignments(assignments: readonly string[]): Layer {
  return normalizeEntries(
    assignments.map((assignment, index) => {
      const equals = assignment.indexOf('=');
      if (equals < 1) {
        throw new ConfigError(
          `Setting ${index + 1} is not of the form name=value. Put quotes around a value that holds spaces.`
        );
      }
      return [assignment.slice(0, equals), assignment.slice(equals + 1)];
    })
  );
}
