import * as React from 'react';

import { unique } from '../../core/collections.js';
import {
  describeProperty,
  type PropertyName
} from '../../core/properties/table.js';
import type { IReport } from '../../core/report/model.js';
import { trans } from '../../views/i18n.js';
import { Action, Hint } from '../../views/ui/controls.js';
import { Field } from '../../views/ui/field.js';
import { useSession } from '../ui/hooks.js';
import { ColumnKeys } from './column-keys.js';
import { ADVANCED_OPTIONS, MAIN_OPTIONS, type IDraft } from './plan.js';

interface IProps {
  columns: readonly string[];
  draft: IDraft;
  onChange: (draft: IDraft) => void;
  /** Ids that the kernel has in its key list. */
  moreKeyIds?: readonly string[];
}

export function columnNamesOf({ columns, footer }: IReport): string[] {
  if (columns.length === 0 && footer.reason !== null) {
    throw new Error(footer.reason);
  }
  return unique(columns.map(column => column.path.join('.')));
}

function Option({
  name,
  draft,
  onChange
}: { name: PropertyName } & Pick<
  IProps,
  'draft' | 'onChange'
>): React.ReactElement {
  const { kind, help, choices, default: usual } = describeProperty(name);
  const values =
    kind === 'boolean'
      ? ['true', 'false']
      : kind === 'bits'
        ? ['128', '192', '256']
        : choices;
  const unset =
    usual === undefined
      ? trans.__('not set')
      : trans.__('default: %1', String(usual));
  return (
    <Field
      label={name}
      help={trans.__(help)}
      value={draft.options[name] ?? ''}
      placeholder={unset}
      choices={
        values && [['', unset], ...values.map(value => [value, value] as const)]
      }
      onChange={value =>
        onChange({ ...draft, options: { ...draft.options, [name]: value } })
      }
    />
  );
}

/** A key for each column, the footer's key, and the other properties with their trade-offs. */
export function PlanEditor({
  columns,
  draft,
  onChange,
  moreKeyIds = []
}: IProps): React.ReactElement {
  const { holder, service } = useSession();
  const [typed, setTyped] = React.useState({ text: '', ids: [] as string[] });
  const keyIds = unique([
    ...holder.keyIds,
    ...(service?.keyIds ?? []),
    ...moreKeyIds,
    ...typed.ids,
    ...draft.columnKeys.values(),
    draft.footerKey
  ]).filter(Boolean);

  return (
    <>
      {keyIds.length === 0 && (
        <Hint>
          {trans.__(
            'There are no keys to choose from yet. Add some in the key panel.'
          )}
        </Hint>
      )}
      <ColumnKeys
        columns={columns}
        keyIds={keyIds}
        draft={draft}
        onChange={onChange}
      />
      <Field
        label={trans.__('Footer key')}
        help={trans.__(describeProperty('footer.key').help)}
        value={draft.footerKey}
        choices={[
          ['', trans.__('Choose…')],
          ...keyIds.map(id => [id, id] as const)
        ]}
        onChange={footerKey => onChange({ ...draft, footerKey })}
      />
      {MAIN_OPTIONS.map(name => (
        <Option key={name} name={name} draft={draft} onChange={onChange} />
      ))}
      <details>
        <summary>{trans.__('Advanced')}</summary>
        <Field
          label={trans.__('Another key id')}
          help={trans.__('For a key that its service does not list.')}
          value={typed.text}
          onChange={text => setTyped({ ...typed, text })}
        />
        <Action
          label={trans.__('Add to the lists')}
          disabled={typed.text.trim() === ''}
          onClick={() =>
            setTyped({ text: '', ids: [...typed.ids, typed.text.trim()] })
          }
        />
        {ADVANCED_OPTIONS.map(name => (
          <Option key={name} name={name} draft={draft} onChange={onChange} />
        ))}
      </details>
    </>
  );
}
