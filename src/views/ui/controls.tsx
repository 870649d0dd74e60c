import * as React from 'react';

import { messageOf } from '../../core/errors.js';
import { quoteAll } from '../../core/names.js';
import { trans } from '../i18n.js';
import type { IJobState } from '../jobs.js';
import { ErrorDisplay } from './error-display.js';

interface IActionProps {
  label: string;
  onClick: () => unknown;
  /** For screen readers, where the label alone is ambiguous. */
  description?: string;
  kind?: 'primary' | 'quiet';
  disabled?: boolean;
  /** Makes it a switch. */
  isPressed?: boolean;
}

/** A button. A failure of its action is shown, not lost. */
export function Action({
  label,
  onClick,
  description,
  kind,
  disabled,
  isPressed
}: IActionProps): React.ReactElement {
  const showError = React.useContext(ErrorDisplay);
  const run = async (): Promise<void> => {
    try {
      await onClick();
    } catch (error) {
      await showError(label, messageOf(error));
    }
  };
  return (
    <button
      type="button"
      className="jp-ParquetSeal-button"
      data-kind={kind}
      aria-label={description}
      title={description}
      aria-pressed={isPressed}
      disabled={disabled}
      onClick={() => void run()}
    >
      {label}
    </button>
  );
}

export function Message({
  kind,
  children
}: React.PropsWithChildren<{
  kind: 'error' | 'warning' | 'success';
}>): React.ReactElement {
  return (
    <div
      className="jp-ParquetSeal-message"
      data-kind={kind}
      role={kind === 'error' ? 'alert' : 'status'}
    >
      {children}
    </div>
  );
}

/** Shown only if there are names to warn of. `text` gets them quoted. */
export function Warning({
  names,
  text
}: {
  names: readonly string[];
  text: (names: string) => string;
}): React.ReactElement | null {
  return names.length > 0 ? (
    <Message kind="warning">{text(quoteAll(names))}</Message>
  ) : null;
}

export function Hint({
  children
}: React.PropsWithChildren): React.ReactElement {
  return <p className="jp-ParquetSeal-hint">{children}</p>;
}

export function Loading({
  label,
  job = {}
}: {
  label: string;
  job?: IJobState<unknown>;
}): React.ReactElement {
  return (
    <p className="jp-ParquetSeal-hint" role="status">
      <progress aria-label={label} value={job.progress} />{' '}
      {job.isWaiting
        ? trans.__('Waiting for the kernel, which is busy or not running…')
        : label}
    </p>
  );
}

/** A job's result, or its progress or error. */
export function Outcome<T>({
  job,
  label,
  children
}: {
  job: IJobState<T>;
  label: string;
  children: (value: T) => React.ReactNode;
}): React.ReactElement {
  if (job.error) {
    return <Message kind="error">{job.error.message}</Message>;
  }
  return job.value === undefined ? (
    <Loading label={label} job={job} />
  ) : (
    <>{children(job.value)}</>
  );
}

export function Table({
  label,
  head,
  children
}: React.PropsWithChildren<{
  label: string;
  head: string[];
}>): React.ReactElement {
  return (
    <table className="jp-ParquetSeal-table" aria-label={label}>
      <thead>
        <tr>
          {head.map((title, index) => (
            <th key={index} scope="col">
              {title}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>{children}</tbody>
    </table>
  );
}
