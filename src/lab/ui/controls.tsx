import { showErrorMessage } from '@jupyterlab/apputils';
import * as React from 'react';

import { messageOf } from '../../core/errors.js';
import { trans } from '../i18n.js';
import type { IJobState } from './hooks.js';

interface IActionProps {
  label: string;
  onClick: () => unknown;
  /** For screen readers, where the label alone is ambiguous. */
  description?: string;
  kind?: 'primary' | 'quiet';
  disabled?: boolean;
}

/** A button. A failure of its action is shown, not lost. */
export function Action({
  label,
  onClick,
  description,
  kind,
  disabled
}: IActionProps): React.ReactElement {
  const run = async (): Promise<void> => {
    try {
      await onClick();
    } catch (error) {
      await showErrorMessage(label, messageOf(error));
    }
  };
  return (
    <button
      type="button"
      className="jp-ParquetSeal-button"
      data-kind={kind}
      aria-label={description}
      title={description}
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

export function Hint({
  children
}: React.PropsWithChildren): React.ReactElement {
  return <p className="jp-ParquetSeal-hint">{children}</p>;
}

export function Loading({
  label,
  progress
}: {
  label: string;
  progress?: number;
}): React.ReactElement {
  return (
    <p className="jp-ParquetSeal-hint" role="status">
      <progress aria-label={label} value={progress} /> {label}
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
    <Loading label={label} progress={job.progress} />
  ) : (
    <>{children(job.value)}</>
  );
}

interface IFieldProps {
  label: string;
  value: string;
  onChange: (value: string) => void;
  help?: string;
  /** Makes it a list, of values and their labels. */
  choices?: readonly (readonly [string, string])[];
  type?: 'text' | 'password' | 'number' | 'search' | 'lines';
  placeholder?: string;
}

export function Field({
  label,
  value,
  onChange,
  help,
  choices,
  type = 'text',
  placeholder
}: IFieldProps): React.ReactElement {
  const id = React.useId();
  const common = {
    id,
    value,
    'aria-describedby': help && `${id}-help`,
    onChange: (event: { target: { value: string } }) =>
      onChange(event.target.value)
  };
  // Spell checkers and form fillers may send or keep what is typed.
  const typed = {
    ...common,
    placeholder,
    spellCheck: false,
    autoComplete: 'off'
  };
  return (
    <div className="jp-ParquetSeal-field">
      <label htmlFor={id}>{label}</label>
      {choices ? (
        <select {...common}>
          {choices.map(([choice, text]) => (
            <option key={choice} value={choice}>
              {text}
            </option>
          ))}
        </select>
      ) : type === 'lines' ? (
        <textarea rows={4} {...typed} />
      ) : (
        <input type={type} {...typed} />
      )}
      {help && (
        <p id={`${id}-help`} className="jp-ParquetSeal-hint">
          {help}
        </p>
      )}
    </div>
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

interface IPagedProps<T> {
  items: readonly T[];
  pageSize: number;
  /** Gives a long list a filter. */
  nameOf?: (item: T) => string;
  children: (shown: T[]) => React.ReactNode;
}

/** A page of a list at a time, so that thousands of columns cost no more than a few. */
export function Paged<T>({
  items,
  pageSize,
  nameOf,
  children
}: IPagedProps<T>): React.ReactElement {
  const [{ query, page }, setView] = React.useState({ query: '', page: 0 });
  const matches = items.filter(
    item => !nameOf || nameOf(item).toLowerCase().includes(query.toLowerCase())
  );
  const start = page * pageSize < matches.length ? page * pageSize : 0;
  const end = Math.min(matches.length, start + pageSize);
  const turn = (step: number): void =>
    setView({ query, page: start / pageSize + step });
  return (
    <>
      {items.length > pageSize && (
        <div className="jp-ParquetSeal-row">
          {nameOf && (
            <input
              type="search"
              aria-label={trans.__('Filter by name')}
              placeholder={trans.__('Filter by name')}
              value={query}
              onChange={event =>
                setView({ query: event.target.value, page: 0 })
              }
            />
          )}
          <Action
            label="‹"
            description={trans.__('Previous page')}
            disabled={start === 0}
            onClick={() => turn(-1)}
          />
          <span className="jp-ParquetSeal-hint" role="status">
            {end === 0
              ? trans.__('No matches')
              : trans.__('%1–%2 of %3', start + 1, end, matches.length)}
          </span>
          <Action
            label="›"
            description={trans.__('Next page')}
            disabled={end === matches.length}
            onClick={() => turn(1)}
          />
        </div>
      )}
      {children(matches.slice(start, end))}
    </>
  );
}
