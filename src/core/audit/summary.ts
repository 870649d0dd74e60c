/** An audit's headline, and its notes on what it could not know. */
import type { IJob } from '../job.js';
import { quote } from '../names.js';
import type { ISource } from './evidence.js';
import { counted, type IAudit, type IFinding } from './model.js';

export const KIND_ORDER = ['copy', 'policy', 'unchecked', 'sensitive'];

export function headlineOf({
  ok,
  findings,
  searched
}: Pick<IAudit, 'ok' | 'findings' | 'searched'>): string {
  const count = (kind: IFinding['kind']): number =>
    findings.filter(finding => finding.kind === kind).length;
  const counts = [
    counted(count('copy'), 'copy', 'copies'),
    `${counted(count('policy'), 'breach', 'breaches')} of policy`,
    `${count('unchecked').toLocaleString('en')} unchecked`,
    `${counted(count('sensitive'), 'column')} that may be sensitive`
  ];
  return `${ok ? 'OK' : 'NOT OK'}: ${counts.join(', ')}. Searched ${counted(searched.files, 'file')} for ${counted(searched.values, 'value')}.`;
}

/** How well the greater part of a column's values can be found. */
function strengthOf({
  groups,
  shared,
  tooShort
}: ISource): 'alone' | 'together' | 'none' {
  const all = [...groups.map(one => [one, one.distinct] as const), ...shared];
  const count = (...needs: string[]): number =>
    all.reduce(
      (sum, [group, size]) => sum + (needs.includes(group.needs) ? size : 0),
      0
    );
  const [alone, together, never] = [
    count('one'),
    count('some', 'most'),
    count('never')
  ];
  if (alone + together === 0) {
    return never + tooShort > 0 ? 'none' : 'alone';
  }
  return alone >= together + never + tooShort ? 'alone' : 'together';
}

export function notesOf(
  job: IJob,
  sources: readonly ISource[],
  keyFiles: readonly string[]
): string[] {
  const columns = sources.filter(({ kind }) => kind === 'column');
  const named = (strength: string): string[] =>
    columns
      .filter(source => strengthOf(source) === strength)
      .map(({ name }) => name);
  const notes: [string[], string][] = [
    [
      named('none'),
      'Left out, as their values are too short, too few or too common to prove a copy'
    ],
    [
      named('together'),
      'Most values of these columns are too common to prove a copy alone, so a few of them make no finding'
    ],
    [
      [...keyFiles],
      'These files hold the keys in use, so keep them out of whatever you share'
    ],
    [
      job.holder?.keyIds ?? [],
      'Not looked for, as they never leave the browser tab, are the master keys'
    ]
  ];
  return [
    ...(columns.length === 0
      ? [
          'No encrypted column could be read here, so there was no value to look for.'
        ]
      : []),
    ...notes.flatMap(([names, words]) =>
      names.length > 0 ? `${words}: ${names.map(quote).join(', ')}.` : []
    )
  ];
}
