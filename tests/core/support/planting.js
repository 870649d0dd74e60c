/** The formats in which a value may be left behind. Each gives a file's name and bytes. */
import { gzipSync } from 'node:zlib';

import { zipSync } from 'fflate';

const bytes = text => Buffer.from(text);
const markup = text =>
  text.replace(/[&<>"']/g, sign => `&#${sign.charCodeAt(0)};`);
const asciiJson = value =>
  JSON.stringify(value).replace(
    /[^ -~]/g,
    sign => `\\u${sign.charCodeAt(0).toString(16).padStart(4, '0')}`
  );
const csv = cells =>
  cells.map(cell => `1,"${cell.replaceAll('"', '""')}",x\r\n`).join('');
const log = cells => cells.map(cell => `INFO saw ${cell} today\n`).join('');

export const zip = members =>
  zipSync(
    Object.fromEntries(
      Object.entries(members).map(([name, data]) => [name, bytes(data)])
    )
  );

export const notebook = cells =>
  asciiJson({
    cells: cells.map(cell => ({
      source: ['print(row)'],
      outputs: [{ traceback: [`row\n\x1b[31m${cell}\x1b[0m\n`] }]
    }))
  });

/** As Excel stores it, with each text split into two runs. */
export const workbook = cells =>
  zip({
    'xl/workbook.xml':
      '<workbook><sheets><sheet name="Staff" sheetId="1" r:id="rId1"/></sheets></workbook>',
    'xl/_rels/workbook.xml.rels':
      '<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.xml"/></Relationships>',
    'xl/sharedStrings.xml': `<sst>${cells.map(cell => `<si><r><t>${markup(cell.slice(0, 2))}</t></r><r><t>${markup(cell.slice(2))}</t></r></si>`).join('')}</sst>`,
    'xl/worksheets/sheet1.xml': `<worksheet>${cells.map((_, at) => `<row><c r="B${at + 1}" t="s"><v>${at}</v></c></row>`).join('')}</worksheet>`
  });

export const FORMATS = {
  'a.csv': cells => bytes(csv(cells)),
  'a.json': cells => bytes(asciiJson(cells.map(cell => `\n${cell}`))),
  'twice.json': cells => bytes(asciiJson(asciiJson(cells))),
  'a.log': cells => bytes(log(cells)),
  'paths.log': cells => bytes(log(cells.map(cell => `C:\\${cell}`))),
  'urls.log': cells =>
    bytes(log(cells.map(cell => `/?q=${encodeURIComponent(cell)}&a=1`))),
  'a.html': cells =>
    bytes(cells.map(cell => `<td>${markup(cell)}</td>`).join('')),
  'mac.txt': cells => bytes(log(cells).normalize('NFD')),
  'utf16.txt': cells => Buffer.from(`\ufeff${log(cells)}`, 'utf16le'),
  'utf16be.txt': cells => Buffer.from(log(cells), 'utf16le').swap16(),
  'utf32.txt': cells =>
    Buffer.from(
      Uint32Array.from(`\ufeff${log(cells)}`, sign => sign.codePointAt(0))
        .buffer
    ),
  'a.csv.gz': cells =>
    Buffer.concat([gzipSync('a,b,c\n'), gzipSync(csv(cells))]),
  'a.zip': cells => zip({ 'in/a.gz': gzipSync(log(cells)) }),
  'a.xlsx': workbook,
  '.ipynb_checkpoints/a-checkpoint.ipynb': cells => bytes(notebook(cells))
};
