import { printable, quote, quoteAll } from '../names.js';
import type { IReport, IRotation } from './model.js';
import { verdictOf } from './verdict.js';

export function formatSize(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return power === 0
    ? `${bytes} B`
    : `${(bytes / 1024 ** power).toFixed(1)} ${'KMGT'[power - 1]}iB`;
}

function table(rows: string[][]): string[] {
  const cells = rows.map(row => row.map(printable));
  const widths = cells[0].map((_, index) =>
    cells.reduce((widest, row) => Math.max(widest, row[index].length), 0)
  );
  return cells.map(row =>
    `  ${row.map((cell, index) => cell.padEnd(widths[index])).join('  ')}`.trimEnd()
  );
}

function facts(report: IReport): string[][] {
  const { aadPrefix, kms, footer } = report;
  const rows: [string, string | number | null | undefined][] = [
    ['Files', report.files?.length],
    ['Algorithm', report.algorithm],
    ['Footer', footer.mode === 'none' ? null : footer.mode],
    ['Footer key', footer.masterKeyId],
    [
      'AAD prefix',
      aadPrefix &&
        `${aadPrefix.value ?? 'not stored'} (${aadPrefix.checked ? 'as expected' : 'not compared'})`
    ],
    ['KMS', kms && [kms.url, kms.instanceId].filter(Boolean).join(' ')],
    ['Policy', report.rules?.join('; ')],
    ['Rows', report.rows],
    ['Size', formatSize(report.size)],
    ['Writer', report.createdBy]
  ];
  return rows.flatMap(([name, value]) =>
    value === null || value === undefined ? [] : [[name, String(value)]]
  );
}

/** A report for a terminal. Names from the file cannot act as control sequences. */
export function formatReport(report: IReport): string {
  const { footer, checked } = report;
  const { level, protection, integrity } = verdictOf(report);
  const passed = level === 'verified' ? 'OK. ' : 'PARTLY CHECKED. ';
  const outcome =
    report.ok === undefined ? '' : report.ok ? passed : 'NOT OK. ';
  const headline =
    level === 'failed'
      ? `${outcome}${integrity}. ${protection}`
      : `${protection}. ${outcome}${integrity}`;
  const columns = report.columns.map(column => [
    column.path.join('.'),
    column.state === 'plain' ? 'no' : 'yes',
    column.masterKeyId ?? '-',
    { plain: '-', unlocked: 'yes', locked: 'no' }[column.state],
    column.type,
    column.authentication
  ]);
  const notes = [
    ...(footer.integrity === 'unchecked' && report.problems.length === 0
      ? [`Note: ${footer.reason ?? ''}`]
      : []),
    ...(checked
      ? [
          `Checked ${checked.modules} encrypted modules and ${checked.digests} digests.`
        ]
      : []),
    ...report.problems.map(
      ({ file, message }) =>
        `Problem: ${file === undefined ? '' : `${file}: `}${message}`
    ),
    ...report.uncovered.map(sentence => `Not covered: ${sentence}`)
  ];
  const blocks = [
    [printable(`${report.path}: ${headline}`), ...table(facts(report))],
    columns.length > 0
      ? table([
          [
            'Column',
            'Encrypted',
            'Master key',
            'Key held',
            'Type',
            'Authentication'
          ],
          ...columns
        ])
      : [],
    notes.map(printable)
  ];
  return blocks
    .filter(lines => lines.length > 0)
    .map(lines => lines.join('\n'))
    .join('\n\n');
}

export function formatRotation({
  path,
  dryRun,
  files,
  unchanged
}: IRotation): string {
  const changes = files.some(file =>
    file.masterKeyIds.some(id => !unchanged.includes(id))
  );
  const count = `${files.length} ${files.length === 1 ? 'file' : 'files'} at ${quote(path)}`;
  const lines = files.map(
    file =>
      `  ${quote(file.path)}: ${file.replaced}, under ${quoteAll(file.masterKeyIds)}`
  );
  return [
    changes
      ? `${dryRun ? 'Would rotate' : 'Rotated'} ${count}`
      : `NO master key ${dryRun ? 'would change' : 'changed'} for ${count}`,
    ...lines,
    ...(unchanged.length > 0
      ? [`Keys that did not change: ${quoteAll(unchanged)}`]
      : [])
  ].join('\n');
}
