import * as React from 'react';

import type { IProblem, IReport } from '../../core/report/model.js';
import { formatSize } from '../../core/report/text.js';
import { verdictOf } from '../../core/report/verdict.js';
import { trans } from '../i18n.js';
import { Action, Message } from '../ui/controls.js';
import { Paged } from '../ui/paged.js';

const SIGNS = {
  verified: '✓',
  partial: '!',
  footer: 'i',
  failed: '✕',
  unchecked: '?',
  none: '!'
};

function detailOf({ footer }: IReport): string | null {
  const key = footer.masterKeyId ?? '';
  if (footer.integrity === 'none') {
    return trans.__('Anyone can read or change what is not encrypted.');
  }
  if (footer.integrity !== 'verified') {
    return footer.reason;
  }
  return footer.mode === 'encrypted'
    ? trans.__('The key %1 encrypts the footer.', key)
    : trans.__(
        'The key %1 signs the footer, which legacy readers can open.',
        key
      );
}

/** What is encrypted and how far that was checked, a failure first, with the actions that follow from it. */
export function Verdict({
  report,
  compact,
  children
}: React.PropsWithChildren<{
  report: IReport;
  compact?: boolean;
}>): React.ReactElement {
  const { level, protection, integrity } = verdictOf(report);
  const [first, second] =
    level === 'failed' ? [integrity, protection] : [protection, integrity];
  return (
    <div
      className="jp-ParquetSeal-verdict"
      data-level={level}
      data-compact={compact}
    >
      <span aria-hidden="true" className="jp-ParquetSeal-sign">
        {SIGNS[level]}
      </span>
      <div role="status">
        <strong>{first}</strong>
        <p>
          <b>{second}.</b> {detailOf(report)}
        </p>
      </div>
      <div className="jp-ParquetSeal-row">{children}</div>
    </div>
  );
}

function describePrefix({ aadPrefix }: IReport): string {
  if (!aadPrefix) {
    return trans.__('none');
  }
  const value = aadPrefix.value ?? trans.__('not stored');
  return aadPrefix.checked
    ? trans.__('%1 (as expected)', value)
    : trans.__('%1 (not compared)', value);
}

export function Facts({ report }: { report: IReport }): React.ReactElement {
  const { footer, kms } = report;
  const encryption = [
    [trans.__('Algorithm'), report.algorithm],
    [
      trans.__('Footer'),
      footer.mode === 'encrypted'
        ? trans.__('encrypted')
        : trans.__('plaintext, signed')
    ],
    [trans.__('Identity'), describePrefix(report)],
    [
      trans.__('Key service'),
      kms
        ? [kms.url, kms.instanceId].filter(Boolean).join(' · ')
        : trans.__('none named')
    ]
  ];
  const facts = [
    ...(footer.mode === 'none' ? [] : encryption),
    [trans.__('Rows'), report.rows?.toLocaleString()],
    [trans.__('Size'), formatSize(report.size)],
    [trans.__('Writer'), report.createdBy]
  ];
  return (
    <dl className="jp-ParquetSeal-facts">
      {facts.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value ?? trans.__('unknown')}</dd>
        </div>
      ))}
    </dl>
  );
}

/** What verification found, and what it cannot cover. */
export function Findings({
  report,
  onShow
}: {
  report: IReport;
  onShow?: (problem: IProblem) => void;
}): React.ReactElement {
  const { ok, checked, footer, uncovered } = report;
  const problems = report.problems.filter(
    problem => problem.file !== undefined || problem.message !== footer.reason
  );
  return (
    <>
      {ok && checked && (
        <p className="jp-ParquetSeal-hint">
          {trans.__(
            uncovered.length === 0
              ? 'All checks passed: %1 encrypted parts and %2 checksums.'
              : 'What could be checked passed: %1 encrypted parts and %2 checksums.',
            checked.modules,
            checked.digests
          )}
        </p>
      )}
      {ok === false && problems.length === 0 && (
        <Message kind="error">
          {trans.__('Verification stopped at the footer.')}
        </Message>
      )}
      <Paged items={problems} pageSize={3}>
        {shown =>
          shown.map((problem, index) => (
            <Message key={index} kind="error">
              {problem.file !== undefined && `${problem.file}: `}
              {problem.message}{' '}
              {onShow && problem.site && (
                <Action
                  kind="quiet"
                  label={trans.__('Show where')}
                  onClick={() => onShow(problem)}
                />
              )}
            </Message>
          ))
        }
      </Paged>
      {footer.mode !== 'none' && uncovered.length > 0 && (
        <ul
          className="jp-ParquetSeal-uncovered"
          aria-label={trans.__('Not covered')}
        >
          {uncovered.map(sentence => (
            <li key={sentence}>
              <strong>{trans.__('Not covered:')}</strong> {sentence}
            </li>
          ))}
        </ul>
      )}
    </>
  );
}
