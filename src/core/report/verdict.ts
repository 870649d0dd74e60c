/** What was checked and what was not. Every output takes its words from here. */
import { printable } from '../names.js';
import { gapNames } from './gaps.js';
import type { IProblem, IReport, IVerdict } from './model.js';
import { oddFileWords } from './odd-files.js';

const PAST_TENSE = {
  verified: 'the footer check passed',
  failed: 'the footer check FAILED',
  unchecked: 'the footer was not checked',
  none: 'unencrypted data could not be checked'
};

function protectionOf({ columns, footer, files = [] }: IReport): string {
  const plainFiles = files.filter(file => file.footer.integrity === 'none');
  if (plainFiles.length > 0 && plainFiles.length < files.length) {
    return `${plainFiles.length} of ${files.length} files NOT encrypted`;
  }
  if (footer.integrity === 'none') {
    return 'Not encrypted';
  }
  if (columns.length === 0) {
    return footer.mode === 'encrypted'
      ? 'Encrypted, with its columns hidden'
      : 'No columns to show';
  }
  const encrypted = columns.filter(column => column.state !== 'plain').length;
  return `${encrypted} of ${columns.length} ${columns.length === 1 ? 'column' : 'columns'} encrypted`;
}

function levelOf(report: IReport, hasGaps: boolean): IVerdict['level'] {
  const { footer, problems, ok } = report;
  if (problems.length > 0 || footer.integrity === 'failed' || ok === false) {
    return 'failed';
  }
  if (footer.integrity !== 'verified') {
    return footer.integrity;
  }
  return ok ? (hasGaps ? 'partial' : 'verified') : 'footer';
}

function footerWords({ footer, files }: IReport): string {
  const key = footer.masterKeyId;
  return {
    verified: 'Footer verified',
    failed: 'Footer check FAILED',
    unchecked: `Footer not checked${key === null ? '' : `: it needs the key ${printable(key.slice(0, 200))}`}`,
    none: files
      ? 'Unencrypted files cannot be checked'
      : 'Nothing can be checked'
  }[footer.integrity];
}

function judge(report: IReport): IVerdict {
  const { footer, ok, wasRead } = report;
  const gaps = gapNames(report.uncovered);
  const level = levelOf(report, gaps.length > 0);
  const pages = wasRead ? 'the pages that were read' : 'the other pages';
  const beyondFooter = {
    verified: 'every check passed',
    partial: `not checked: ${gaps.join(', ')}`,
    footer:
      wasRead && gaps.length === 0
        ? `${pages} passed too`
        : wasRead
          ? `not checked: ${gaps.join(', ')}`
          : 'pages not checked yet',
    failed:
      footer.integrity === 'failed'
        ? undefined
        : ok === false
          ? 'verification FAILED'
          : 'a check FAILED',
    unchecked: undefined,
    none: undefined
  }[level];
  // A failure leads.
  const sentence = (start: string): string =>
    beyondFooter === undefined
      ? start
      : level === 'failed'
        ? `${beyondFooter}; ${start[0].toLowerCase()}${start.slice(1)}`
        : `${start}; ${beyondFooter}`;
  const sawPages = level !== 'failed' && (ok ?? wasRead);
  return {
    level,
    protection: [protectionOf(report), oddFileWords(report) ?? []]
      .flat()
      .join('; '),
    integrity: sentence(footerWords(report)).replace(/^./, first =>
      first.toUpperCase()
    ),
    asItWas: sentence(PAST_TENSE[footer.integrity]),
    checked:
      footer.integrity === 'verified'
        ? [
            'the footer',
            ...(sawPages ? [level === 'verified' ? 'every page' : pages] : [])
          ]
        : [],
    notChecked: [
      ...gaps,
      ...(level === 'footer' ? [wasRead ? 'the other pages' : 'pages'] : [])
    ]
  };
}

/** The report with its verdict. Whoever adds to a report concludes it again. */
export function concluded(report: IReport): IReport {
  return { ...report, verdict: judge(report) };
}

export function verdictOf(report: IReport): IVerdict {
  return report.verdict ?? judge(report);
}

/** The report with what was found later. A view's copy of a folder's has no files to judge anew. */
export function withProblems(
  report: IReport,
  later: readonly IProblem[]
): IReport {
  const worse = {
    ...report,
    ok: report.ok && false,
    problems: [...report.problems, ...later]
  };
  return {
    ...worse,
    verdict: { ...judge(worse), protection: verdictOf(report).protection }
  };
}
