import * as React from 'react';

import { unique } from '../../core/collections.js';
import {
  describeProperty,
  type PropertyName
} from '../../core/properties/table.js';
import { trans } from '../../views/i18n.js';
import { Warning } from '../../views/ui/controls.js';
import { Field } from '../../views/ui/field.js';
import { useSession } from '../ui/hooks.js';
import { ColumnKeys } from './column-keys.js';
import {
  isNewKey,
  keysInUse,
  newKeyId,
  OPTIONS,
  ruledFooterKey,
  type IDraft
} from './plan.js';

interface IProps {
  columns: readonly string[];
  draft: IDraft;
  onChange: (draft: IDraft) => void;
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

/** The columns to encrypt. The footer's key and the other properties are folded away. */
export function PlanEditor({
  columns,
  draft,
  onChange
}: IProps): React.ReactElement {
  const { holder, service } = useSession();
  const [typed, setTyped] = React.useState('');
  const inUse = keysInUse(draft, columns);
  const fleeting = inUse.filter(id => draft.kernelOnly.includes(id));
  const labelOf = (id: string): string =>
    draft.kernelOnly.includes(id)
      ? trans.__('%1 (only in this kernel)', id)
      : isNewKey(draft, id) && !holder.keyIds.includes(id)
        ? trans.__('%1 (new key)', id)
        : id;
  const choicesFor = (name?: string): (readonly [string, string])[] =>
    unique([
      newKeyId(draft, name) ?? '',
      ...(service?.keyIds ?? holder.keyIds),
      typed.trim(),
      ...inUse,
      ...draft.kernelOnly
    ])
      .filter(Boolean)
      .map(id => [id, labelOf(id)]);
  const footerKey = (
    <Field
      label={trans.__('Footer key')}
      help={trans.__(
        'Everyone who reads the file needs it. It protects the column names and statistics.'
      )}
      value={ruledFooterKey(draft) ?? draft.footerKey}
      disabled={ruledFooterKey(draft) !== undefined}
      choices={[['', trans.__('Choose…')], ...choicesFor()]}
      onChange={footerKey => onChange({ ...draft, footerKey })}
    />
  );
  const choosesFooterKey = draft.newSuffix === undefined;

  return (
    <>
      <ColumnKeys
        columns={columns}
        choicesFor={choicesFor}
        draft={draft}
        onChange={onChange}
      />
      {choosesFooterKey && footerKey}
      <Warning
        names={fleeting}
        text={ids =>
          trans.__(
            'Only this kernel has %1. Unless you keep a copy, the file is lost when it stops.',
            ids
          )
        }
      />
      <details>
        <summary>{trans.__('More options')}</summary>
        {!choosesFooterKey && footerKey}
        <Field
          label={trans.__('Another key id')}
          type="search"
          help={trans.__(
            'For a key that its service does not list. It appears among the choices.'
          )}
          value={typed}
          onChange={setTyped}
        />
        {OPTIONS.map(name => (
          <Option key={name} name={name} draft={draft} onChange={onChange} />
        ))}
      </details>
    </>
  );
}
