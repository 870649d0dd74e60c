/** What is said of a column: first whether it is encrypted, then whether its key is at hand. */
import type { Protection } from '../../core/operations/explore/folder.js';
import type { IColumnReport, IReport } from '../../core/report/model.js';
import { trans } from '../i18n.js';

export function protectionLabel({ state }: Protection): string {
  return state === 'plain' ? trans.__('not encrypted') : trans.__('encrypted');
}

export function accessLabel({ state }: Protection): string {
  return {
    plain: '',
    unlocked: trans.__('key held'),
    locked: trans.__('locked')
  }[state];
}

export function stateLabel(column: Protection): string {
  return [protectionLabel(column), accessLabel(column)]
    .filter(Boolean)
    .join(', ');
}

export function isDamaged(
  { path }: IColumnReport,
  { problems }: IReport
): boolean {
  return problems.some(({ site }) => site?.path.join('.') === path.join('.'));
}

/** How far its pages have been checked. */
export function checkLabel(column: IColumnReport, report: IReport): string {
  const { authentication, state } = column;
  if (isDamaged(column, report)) {
    return trans.__('FAILED');
  }
  if (authentication === 'none') {
    return state === 'plain'
      ? trans.__('none possible')
      : trans.__('none possible (AES-CTR)');
  }
  if (
    state === 'locked' ||
    (state === 'plain' && report.footer.integrity !== 'verified')
  ) {
    return trans.__('%1: needs a key', authentication);
  }
  // A problem that names no column may have ended the check early.
  const sawAll =
    report.checked &&
    report.problems.every(
      ({ site, code }) => site ?? code === 'not_authenticated'
    );
  if (sawAll || (report.wasRead && report.problems.length === 0)) {
    return sawAll
      ? trans.__('%1: passed', authentication)
      : trans.__('%1: passed as read', authentication);
  }
  return trans.__('%1: not checked yet', authentication);
}

export function lacksKeys({ footer, columns }: IReport): boolean {
  return (
    footer.integrity === 'unchecked' ||
    columns.some(column => column.state === 'locked')
  );
}
