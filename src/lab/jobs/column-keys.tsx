import * as React from 'react';

import { trans } from '../../views/i18n.js';
import { Action, Hint } from '../../views/ui/controls.js';
import { Field } from '../../views/ui/field.js';
import { Paged } from '../../views/ui/paged.js';
import { useSession } from '../ui/hooks.js';
import { looksSensitive, matchesPattern } from './column-names.js';
import { keyOf, newKeyId, ruledKeyOf, type IDraft } from './plan.js';

interface IProps {
  columns: readonly string[];
  /** The keys to choose from, with a new one for this name where one can be made. */
  choicesFor: (name: string) => (readonly [string, string])[];
  draft: IDraft;
  onChange: (draft: IDraft) => void;
}

/** No key has a line break in its id. */
const NO_CHOICE = '\n';
const PAGE_SIZE = 10;

/** A tick encrypts a column under a key of its own, so that it can be shared alone. */
export function ColumnKeys({
  columns,
  choicesFor,
  draft,
  onChange
}: IProps): React.ReactElement {
  const { sensitiveWords } = useSession().preferences;
  const [pattern, setPattern] = React.useState('');
  const found = columns.filter(column => matchesPattern(column, pattern));
  const sensitive = columns.filter(column =>
    looksSensitive(column, sensitiveWords)
  );
  const coversAll = draft.options['complete.columns'] === 'true';
  const unencrypted = [
    '',
    coversAll ? trans.__('the footer key') : trans.__('not encrypted')
  ] as const;
  const usualKey = (column: string): string =>
    keyOf(draft, column) ||
    (newKeyId(draft, column) ?? choicesFor(column).at(0)?.[0] ?? '');
  const give = (names: readonly string[], idOf: typeof usualKey): void =>
    onChange({
      ...draft,
      columnKeys: new Map([
        ...draft.columnKeys,
        // Shown beside `a`, `a.b` is no field of it, and must not follow its key.
        ...columns
          .filter(
            other =>
              other.includes('.') &&
              names.some(name => other.startsWith(`${name}.`))
          )
          .map(other => [other, keyOf(draft, other)] as const),
        ...names.map(name => [name, idOf(name)] as const)
      ])
    });

  return (
    <>
      <div className="jp-ParquetSeal-spread">
        <Hint>
          {trans.__(
            '%1 of %2 columns will be encrypted.',
            columns.filter(column => coversAll || keyOf(draft, column)).length,
            columns.length
          )}
        </Hint>
        <Action
          label={trans.__(
            'Tick all that look sensitive (%1)',
            sensitive.length
          )}
          disabled={sensitive.length === 0}
          onClick={() => give(sensitive, usualKey)}
        />
      </div>
      {columns.length > PAGE_SIZE && (
        <div className="jp-ParquetSeal-pair">
          <Field
            label={trans.__('Find columns')}
            type="search"
            placeholder="*_email"
            value={pattern}
            onChange={setPattern}
          />
          <Field
            label={trans.__('Key for all %1', found.length)}
            value={NO_CHOICE}
            choices={[
              [NO_CHOICE, trans.__('Choose…')],
              unencrypted,
              ...choicesFor(pattern.replaceAll('*', '') || 'columns')
            ]}
            onChange={id => give(found, () => id)}
          />
        </div>
      )}
      <Paged items={found} pageSize={PAGE_SIZE}>
        {shown => (
          <ul
            className="jp-ParquetSeal-plan"
            aria-label={trans.__('Column keys')}
          >
            {shown.map(column => (
              <li key={column}>
                <label>
                  <input
                    type="checkbox"
                    aria-label={trans.__('Encrypt %1', column)}
                    disabled={ruledKeyOf(draft, column) !== undefined}
                    checked={keyOf(draft, column) !== ''}
                    onChange={({ target }) =>
                      give([column], target.checked ? usualKey : () => '')
                    }
                  />
                  <bdi title={column}>{column}</bdi>
                  {/^__index_level_\d+__$/.test(column) && (
                    <small className="jp-ParquetSeal-tag">
                      {trans.__('the index')}
                    </small>
                  )}
                  {sensitive.includes(column) && (
                    <small className="jp-ParquetSeal-tag" data-kind="warning">
                      {trans.__('looks sensitive')}
                    </small>
                  )}
                </label>
                <select
                  aria-label={trans.__('Key for %1', column)}
                  disabled={ruledKeyOf(draft, column) !== undefined}
                  value={keyOf(draft, column)}
                  onChange={({ target }) => give([column], () => target.value)}
                >
                  {[unencrypted, ...choicesFor(column)].map(([id, label]) => (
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
