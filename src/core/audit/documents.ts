/** Notebooks, workbooks and CSV, taken apart so that a finding can name a cell or a column. */
import { float32 } from '../codec/exact.js';
import { unique } from '../collections.js';
import { isRecord, parseObject } from '../json.js';
import { quote } from '../names.js';
import { SAMPLE_SIZE } from './sensitive.js';

export interface IPassage {
  place: string;
  text: string;
}

/** NUL is a sign that no value has, so nothing matches across it. */
const APART = '\0';
const TAG = /<(\/?)(?:\w+:)?(\w+)\b([^<>]*)>([^<]*)/g;

function textsOf(value: unknown, depth = 0): string {
  if (typeof value === 'string' || depth > 64) {
    return typeof value === 'string' ? value : '';
  }
  if (Array.isArray(value)) {
    return value.map(item => textsOf(item, depth + 1)).join('\n');
  }
  return isRecord(value)
    ? Object.entries(value)
        .map(([name, member]) =>
          /^image\/(?!svg)/.test(name) ? '' : textsOf(member, depth + 1)
        )
        .join(APART)
    : JSON.stringify(value ?? null);
}

/** Cells are counted from 1, at the top. */
export function* notebookPassages(json: string): Generator<IPassage> {
  const cells = parseObject(json)?.cells;
  for (const [at, cell] of (Array.isArray(cells) ? cells : []).entries()) {
    if (isRecord(cell)) {
      yield { place: `cell ${at + 1}`, text: textsOf(cell.source) };
      yield {
        place: `the output of cell ${at + 1}`,
        text: textsOf(cell.outputs)
      };
    }
  }
}

function attribute(attributes: string, name: string): string | undefined {
  return new RegExp(`[\\s:]${name}=["']([^"']*)`).exec(attributes)?.[1];
}

/** Entities stay as they are: the search reads them. */
export function sharedStrings(xml: string): string[] {
  const strings: string[] = [];
  for (const [, closing, name, , text] of xml.matchAll(TAG)) {
    if (!closing && name === 'si') {
      strings.push('');
    } else if (!closing && name === 't' && strings.length > 0) {
      strings[strings.length - 1] += text;
    }
  }
  return strings;
}

/** The sheets' names, by their members' names. */
export function sheetNames(
  workbook: string,
  relations: string
): Map<string, string> {
  const pairs = (xml: string, key: string, value: string): [string, string][] =>
    [...xml.matchAll(TAG)].map(tag => [
      attribute(tag[3], key) ?? '',
      attribute(tag[3], value) ?? ''
    ]);
  const names = new Map(pairs(workbook, 'id', 'name'));
  return new Map(
    pairs(relations, 'Id', 'Target').flatMap(([id, target]) => {
      const name = names.get(id);
      return name ? [[`xl/${target.replace(/^\/xl\//, '')}`, name]] : [];
    })
  );
}

/** A workbook writes a carriage return as `_x000D_`. */
function unescaped(text: string): string {
  return text.replace(/_x([\da-f]{4})_/gi, (_, code: string) =>
    String.fromCharCode(parseInt(code, 16))
  );
}

/** Excel stores 17 digits, so 1234.56 as 1234.5599999999999. A column has the fewest that tell. */
function withShortForms(stored: string): string {
  const value = Number(stored);
  if (!stored.includes('.') || !Number.isFinite(value)) {
    return stored;
  }
  const single = Math.fround(value);
  // openpyxl stores 16 digits.
  const isSingle = Math.abs(single - value) <= 1e-15 * Math.abs(value);
  const forms = [stored, String(value), isSingle ? float32(single) : stored];
  return unique(forms).join(APART);
}

export function* sheetPassages(
  xml: string,
  sheet: string,
  strings: readonly string[]
): Generator<IPassage> {
  let [cell, text] = ['', ''];
  for (const [, closing, name, attributes, inner] of xml.matchAll(TAG)) {
    if (name === 'c' && !closing) {
      [cell, text] = [attributes, ''];
    } else if ((name === 'v' || name === 't') && !closing) {
      text += inner;
    } else if (name === 'c') {
      const type = /\bt="(\w+)"/.exec(cell)?.[1] ?? 'n';
      yield {
        place: `sheet ${quote(sheet)}, cell ${/\br="(\w+)/.exec(cell)?.[1] ?? '?'}`,
        text:
          type === 'n'
            ? withShortForms(text)
            : unescaped(type === 's' ? (strings[Number(text)] ?? '') : text)
      };
    }
  }
}

/** The columns that the start of a CSV names, each with its first values. */
export function csvColumns(start: string): Map<string, string[]> {
  // Excel takes a first line such as `sep=;` for the separator.
  const [preamble = '', declared] =
    /^\s*(?:"?sep=([,;\t|])"?[\r\n]\s*)?/i.exec(start)?.slice() ?? [];
  const text = start.slice(preamble.replace(/\t+$/, '').length);
  const [header = ''] = /^(?:"[^"]*"|[^"\r\n]+|")*/.exec(text) ?? [];
  const [commonest] = [',', ';', '\t', '|'].sort(
    (a, b) => header.split(b).length - header.split(a).length
  );
  const separator = declared || commonest;
  const field = new RegExp(
    ` *(?:"([^"]*(?:""[^"]*)*)")?([^${separator}\\r\\n]*)(\\r\\n|[^]|$)`,
    'g'
  );
  const lines: string[][] = [[]];
  for (const [, quoted = '', bare, end] of text.matchAll(field)) {
    lines[lines.length - 1].push((quoted + bare).trim());
    if (end !== separator && (!end || lines.push([]) > SAMPLE_SIZE + 1)) {
      break;
    }
  }
  const [names, ...rows] = lines;
  return new Map(
    names.map((name, at) => [name, rows.map(row => row.at(at) ?? '')])
  );
}
