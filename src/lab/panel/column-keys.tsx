import * as React from 'react';

import { trans } from '../../views/i18n.js';
import { Action, Hint } from '../../views/ui/controls.js';
import { Field } from '../../views/ui/field.js';
import { Paged } from '../../views/ui/paged.js';
import { useSession } from '../ui/hooks.js';
import { keyOf, looksSensitive, matchesPattern, type IDraft } from './plan.js';

interface IProps {
  columns: readonly string[];
  keyIds: readonly string[];
  draft: IDraft;
  onChange: (draft: IDraft) => void;
}

/** No key has a line break in its id. */
const NO_CHOICE = '\n';

/** A key for each column, one at a time or many at once. */
export function ColumnKeys({
  columns,
  keyIds,
  draft,
  onChange
}: IProps): React.ReactElement {
  const { sensitiveWords } = useSession().preferences;
  const [pattern, setPattern] = React.useState('');
  const [picked, setPicked] = React.useState<readonly string[]>([]);
  const selected = new Set(picked.filter(column => columns.includes(column)));
  const sensitive = columns.filter(column =>
    looksSensitive(column, sensitiveWords)
  );
  const choices = [
    [
      '',
      draft.options['complete.columns'] === 'true'
        ? trans.__('footer key')
        : trans.__('plain')
    ] as const,
    ...keyIds.map(id => [id, id] as const)
  ];
  const give = (names: Iterable<string>, id: string): void =>
    onChange({
      ...draft,
      columnKeys: new Map([
        ...draft.columnKeys,
        ...[...names].map(name => [name, id] as const)
      ])
    });
  const select = (names: readonly string[], typed = ''): void => {
    setPicked(names);
    setPattern(typed);
  };

  return (
    <>
      <Field
        label={trans.__('Select by pattern')}
        placeholder="*_email"
        value={pattern}
        onChange={typed =>
          select(
            typed.trim()
              ? columns.filter(column => matchesPattern(column, typed))
              : [],
            typed
          )
        }
      />
      <div className="jp-ParquetSeal-row">
        <Action
          label={trans.__('Select sensitive (%1)', sensitive.length)}
          description={trans.__(
            'Select sensitive (%1): all columns whose names look so',
            sensitive.length
          )}
          disabled={sensitive.length === 0}
          onClick={() => select(sensitive)}
        />
        <Action
          label={trans.__('Select none')}
          disabled={selected.size === 0}
          onClick={() => select([])}
        />
      </div>
      {selected.size > 0 && (
        <Field
          label={trans.__('Give the %1 selected a key', selected.size)}
          value={NO_CHOICE}
          choices={[[NO_CHOICE, trans.__('Choose…')], ...choices]}
          onChange={id => {
            give(selected, id);
            select([]);
          }}
        />
      )}
      <Hint>
        {trans.__(
          '%1 of %2 columns have a key.',
          columns.filter(column => keyOf(draft, column)).length,
          columns.length
        )}
      </Hint>
      <Paged
        items={
          pattern.trim() && selected.size > 0
            ? columns.filter(column => matchesPattern(column, pattern))
            : columns
        }
        pageSize={25}
      >
        {shown => (
          <ul
            className="jp-ParquetSeal-plan"
            aria-label={trans.__('Column keys')}
          >
            {shown.map(column => (
              <li key={column}>
                <input
                  type="checkbox"
                  aria-label={trans.__('Select %1', column)}
                  checked={selected.has(column)}
                  onChange={({ target }) =>
                    setPicked(
                      target.checked
                        ? [...picked, column]
                        : picked.filter(other => other !== column)
                    )
                  }
                />
                <span>
                  <bdi title={column}>{column}</bdi>
                  {sensitive.includes(column) && (
                    <small className="jp-ParquetSeal-suggestion">
                      {trans.__('looks sensitive')}
                    </small>
                  )}
                </span>
                <select
                  aria-label={trans.__('Key for %1', column)}
                  value={keyOf(draft, column)}
                  onChange={event => give([column], event.target.value)}
                >
                  {choices.map(([id, label]) => (
                    <option key={id} value={id}>
                      {label}
                    </option>
                  ))}
                </select>
              </li>
            ))}
          </ul>
        )}
      </Paged>
    </>
  );
}
