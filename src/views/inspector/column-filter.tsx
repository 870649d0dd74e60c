import * as React from 'react';

import { unique } from '../../core/collections.js';
import type { IColumnReport } from '../../core/report/model.js';
import { trans } from '../i18n.js';
import { Action } from '../ui/controls.js';

interface IFilter {
  id: string;
  label: string;
  matches: (column: IColumnReport) => boolean;
}

export function filtersFor(columns: readonly IColumnReport[]): IFilter[] {
  const keyIds = unique(columns.flatMap(column => column.masterKeyId ?? []));
  const filters: IFilter[] = [
    { id: 'all', label: trans.__('All'), matches: () => true },
    {
      id: 'encrypted',
      label: trans.__('Encrypted'),
      matches: ({ state }) => state !== 'plain'
    },
    {
      id: 'plain',
      label: trans.__('Not encrypted'),
      matches: ({ state }) => state === 'plain'
    },
    {
      id: 'locked',
      label: trans.__('Locked'),
      matches: ({ state }) => state === 'locked'
    },
    ...keyIds.map(id => ({
      id: `key ${id}`,
      label: trans.__('Key %1', id),
      matches: (column: IColumnReport) => column.masterKeyId === id
    }))
  ];
  return filters.filter(({ matches }) => columns.some(matches));
}

/** Counts the columns by state and by key; each count is also a filter. */
export function ColumnFilter({
  columns,
  current,
  onChange
}: {
  columns: readonly IColumnReport[];
  current: string;
  onChange: (id: string) => void;
}): React.ReactElement {
  return (
    <div
      className="jp-ParquetSeal-row"
      role="group"
      aria-label={trans.__('Show columns')}
    >
      {filtersFor(columns).map(({ id, label, matches }) => (
        <Action
          key={id}
          label={`${label} (${columns.filter(matches).length})`}
          isPressed={id === current}
          onClick={() => onChange(id)}
        />
      ))}
    </div>
  );
}
