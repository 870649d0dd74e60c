import * as React from 'react';

import { trans } from '../i18n.js';
import { Action } from './controls.js';

interface IPagedProps<T> {
  items: readonly T[];
  pageSize: number;
  /** Gives a long list a filter. */
  nameOf?: (item: T) => string;
  /** What the items are, where a view has two such lists. */
  what?: string;
  children: (shown: T[]) => React.ReactNode;
}

/** A page of a list at a time, so that thousands of columns cost no more than a few. */
export function Paged<T>({
  items,
  pageSize,
  nameOf,
  what,
  children
}: IPagedProps<T>): React.ReactElement {
  const [{ query, page }, setView] = React.useState({ query: '', page: 0 });
  const matches = items.filter(
    item => !nameOf || nameOf(item).toLowerCase().includes(query.toLowerCase())
  );
  const start = page * pageSize < matches.length ? page * pageSize : 0;
  const end = Math.min(matches.length, start + pageSize);
  const filterLabel = what
    ? trans.__('Filter %1 by name', what)
    : trans.__('Filter by name');
  const turn = (step: number): void =>
    setView({ query, page: start / pageSize + step });
  return (
    <>
      {items.length > pageSize && (
        <div className="jp-ParquetSeal-row">
          {nameOf && (
            <input
              type="search"
              aria-label={filterLabel}
              placeholder={filterLabel}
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
