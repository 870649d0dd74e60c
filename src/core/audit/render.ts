/** An audit for a terminal, for a cell, and as a page of its own. Whatever came from a file stays text. */
import { printable } from '../names.js';
import { counted, type IAudit, type IFinding, type IKeyUse } from './model.js';

/** Of each kind, in a terminal or a cell. The page and the JSON have all. */
const MOST_SHOWN = 30;
const FILES_SHOWN = 3;

const STYLE = `
.parquet-seal-audit table { border-collapse: collapse; margin: 0.5em 0; table-layout: auto }
.parquet-seal-audit caption { caption-side: top; font-weight: bold; text-align: left }
.parquet-seal-audit table :is(th, td) { border-bottom: 1px solid #8886; max-width: none; overflow-wrap: break-word; padding: 0.3em 0.7em; text-align: left; vertical-align: top }`;

export interface IRenderedAudit extends IAudit {
  text: string;
  /** A whole page, which loads and runs nothing. */
  html: string;
  /** The shorter HTML for a cell. */
  fragment: string;
}

function abridged(
  findings: readonly IFinding[],
  most: number
): { shown: IFinding[]; rest: string[] } {
  const counts = new Map<string, number>();
  const shown = findings.filter(({ kind }) => {
    const before = counts.get(kind) ?? 0;
    counts.set(kind, before + 1);
    return before < most;
  });
  const left = findings.length - shown.length;
  return {
    shown,
    rest:
      left > 0
        ? [
            `Not shown: ${counted(left, 'more finding')}. The JSON and the HTML page have all.`
          ]
        : []
  };
}

function filesOf({ files }: IKeyUse, most: number): string {
  const more =
    files.length > most
      ? ` and ${counted(files.length - most, 'more file')}`
      : '';
  return files.slice(0, most).join(', ') + more;
}

export function formatAudit({
  path,
  headline,
  findings,
  keys,
  notes
}: IAudit): string {
  const { shown, rest } = abridged(findings, MOST_SHOWN);
  const blocks = [
    [`Audit of ${path}`, headline],
    ...shown.map(({ kind, path, places, message, remedy }) => [
      `${kind}: ${path}${places.length > 0 ? ` (${places.join('; ')})` : ''}`,
      `  ${message}`,
      `  ${remedy}`
    ]),
    rest,
    keys.map(
      use =>
        `Master key ${use.masterKeyId}${use.version ? ` (${use.version})` : ''} protects ${filesOf(use, FILES_SHOWN)}`
    ),
    notes.map(note => `Note: ${note}`)
  ];
  return blocks
    .filter(lines => lines.length > 0)
    .map(lines => lines.map(printable).join('\n'))
    .join('\n\n');
}

function element(name: string, text: string): string {
  const escaped = printable(text).replace(
    /[&<>"']/g,
    sign => `&#${sign.charCodeAt(0)};`
  );
  return `<${name}>${escaped}</${name}>`;
}

function table(caption: string, heads: string[], rows: string[][]): string {
  const row = (name: string, cells: string[]): string =>
    `<tr>${cells.map(cell => element(name, cell)).join('')}</tr>\n`;
  return rows.length === 0
    ? ''
    : `<table>${element('caption', caption)}<thead>${row('th', heads)}</thead><tbody>${rows.map(cells => row('td', cells)).join('')}</tbody></table>`;
}

function section(
  { headline, findings, keys, notes }: IAudit,
  isWhole: boolean
): string {
  const { shown, rest } = abridged(findings, isWhole ? Infinity : MOST_SHOWN);
  return [
    // The last two classes keep MathJax from reading a name between dollar signs.
    '<div class="parquet-seal-audit tex2jax_ignore mathjax_ignore">',
    `<style>${STYLE}</style>`,
    `<p>${element('strong', headline)}</p>`,
    table(
      'Findings',
      ['Kind', 'File', 'Where', 'What', 'Remedy'],
      shown.map(({ kind, path, places, message, remedy }) => [
        kind,
        path,
        places.join('; '),
        message,
        remedy
      ])
    ),
    table(
      'Master keys in use',
      ['Key', 'Version', 'Files'],
      keys.map(use => [
        use.masterKeyId,
        use.version ?? 'not known',
        filesOf(use, isWhole ? Infinity : FILES_SHOWN)
      ])
    ),
    ...[...rest, ...notes].map(note => element('p', note)),
    '</div>'
  ].join('\n');
}

export function formatAuditPage(audit: IAudit): string {
  const title = `Audit of ${audit.path}`;
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width">
<meta name="color-scheme" content="light dark">
${element('title', title)}
<style>body { font: 15px/1.45 system-ui, sans-serif; margin: 2em auto; max-width: 80em; padding: 0 1em } h1 { font-size: 1.4em; overflow-wrap: anywhere }</style>
</head>
<body>
<main>
${element('h1', title)}
${section(audit, true)}
<p>Made by parquet-seal. It shows no value and no key.</p>
</main>
</body>
</html>
`;
}

export function rendered(audit: IAudit): IRenderedAudit {
  return {
    ...audit,
    text: formatAudit(audit),
    html: formatAuditPage(audit),
    fragment: section(audit, false)
  };
}
