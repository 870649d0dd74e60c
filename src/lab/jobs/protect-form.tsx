/** What protecting a frame and protecting a file share: columns, new keys, and the endings that outlast one write. */
import { Notification } from '@jupyterlab/apputils';
import * as React from 'react';

import { ConfigError } from '../../core/errors.js';
import { joinPath } from '../../core/io/storage.js';
import { checkCancelled } from '../../core/job.js';
import { quote } from '../../core/names.js';
import { FOREIGN_IN_PATH } from '../../core/policy/patterns.js';
import { POLICY_FILE } from '../../core/policy/policy.js';
import { describeRule } from '../../core/policy/rule.js';
import type { Layer } from '../../core/properties/normalize.js';
import type { IWatcher } from '../../views/backend.js';
import { trans } from '../../views/i18n.js';
import { Hint, Message, Warning } from '../../views/ui/controls.js';
import { Field } from '../../views/ui/field.js';
import { addRule, findRules } from '../files/policy-files.js';
import type { INewPassphrase } from '../panel/keyring-dialogs.js';
import { scopeOf } from '../panel/rules-in-force.js';
import { useFound, useSession } from '../ui/hooks.js';
import type { IServices } from '../ui/lazy-view.js';
import { makeKeys, Safekeeping } from './new-keys.js';
import { PlanEditor } from './plan-editor.js';
import {
  droppedColumns,
  keysToMake,
  layerOf,
  ruleOf,
  withEveryProperty,
  type IDraft
} from './plan.js';

export interface IProtection extends INewPassphrase {
  draft: IDraft;
  ending: 'write' | 'settings' | 'rule' | 'tab';
  /** The file to write. */
  target: string;
  /** A rule's pattern. */
  paths: string;
}

export interface IPlace {
  /** Where a rule goes. */
  folder: string;
  /** Where the name under Save as starts. */
  start: string;
}

export const UNANSWERED = {
  ending: 'write',
  paths: '',
  passphrase: '',
  again: ''
} as const;

/** What the plan is for, as a folder and a path in it. Settings are for the folder as a whole. */
function destinationOf(
  { ending, target, paths }: IProtection,
  { folder, start }: IPlace
): [string, string] {
  return ending === 'write'
    ? [start, target]
    : [folder, ending === 'rule' ? paths.trim() : ''];
}

export function ProtectForm({
  columns,
  place,
  endings,
  values,
  set,
  children
}: {
  columns: readonly string[];
  place: IPlace;
  /** Those beside a rule and the tab. */
  endings: readonly (readonly [IProtection['ending'], string])[];
  values: IProtection;
  set: (change: Partial<IProtection>) => void;
  /** Warnings about the draft, which they get with its rules. */
  children: (draft: IDraft) => React.ReactNode;
}): React.ReactElement {
  const { ending } = values;
  const { keyIds } = useSession().holder;
  const destination = destinationOf(values, place);
  const { value: rules, error } = useFound(
    contents => findRules(contents, ...destination),
    destination
  );
  const draft = { ...values.draft, rules };
  const file = joinPath(place.folder, POLICY_FILE);
  return (
    <>
      <PlanEditor
        columns={columns}
        draft={draft}
        onChange={draft => set({ draft })}
      />
      <div className="jp-ParquetSeal-pair">
        <Field
          label={trans.__('End with')}
          value={ending}
          onChange={choice => set({ ending: choice as typeof ending })}
          choices={[
            ...endings,
            ['rule', trans.__('A rule in parquet-seal.toml')],
            ['tab', trans.__('Settings for this browser tab')]
          ]}
        />
        {ending === 'write' && (
          <Field
            label={trans.__('Save as')}
            value={values.target}
            onChange={target => set({ target })}
          />
        )}
        {ending === 'rule' && (
          <Field
            label={trans.__('For the paths')}
            placeholder={trans.__('every file')}
            help={trans.__(
              '%1. A pattern such as data/** starts beside %2. A rule names keys, and takes no other option.',
              scopeOf({ file, path: values.paths.trim() || undefined }),
              file
            )}
            value={values.paths}
            onChange={paths => set({ paths })}
          />
        )}
      </div>
      {error !== undefined && <Message kind="warning">{error}</Message>}
      {rules?.at(0) && (
        <Hint>
          {trans.__(
            'The greyed keys are set by %1. You can only add columns.',
            rules.map(describeRule).join('; ')
          )}
        </Hint>
      )}
      {(ending === 'tab' || ending === 'settings') && (
        <Warning
          names={droppedColumns(draft, columns)}
          text={names =>
            trans.__(
              'These settings replace those in force, so later writes leave these columns PLAINTEXT: %1. A rule can protect several tables.',
              names
            )
          }
        />
      )}
      {children(draft)}
      {keysToMake(draft, columns, keyIds).length > 0 && (
        <Safekeeping values={values} set={set} />
      )}
    </>
  );
}

/** Make and save the plan's new keys, and end in a rule or the tab if that was chosen. */
export async function settlePlan(
  { session, contents }: IServices,
  values: IProtection,
  columns: readonly string[],
  place: IPlace,
  watcher: IWatcher
): Promise<Layer> {
  const { ending, paths } = values;
  if (ending === 'write' && values.target.trim() === '') {
    throw new ConfigError(trans.__('Name the file under Save as.'));
  }
  // `formatRule` would take such a sign for a letter, and the rule would fit no file.
  const foreign = ending === 'rule' && paths.trim().match(FOREIGN_IN_PATH)?.[0];
  if (foreign) {
    throw new ConfigError(
      trans.__(
        'A path knows *, ** and ?, but not %1. Make a rule for each path, or write ? for that character.',
        quote(foreign)
      )
    );
  }
  // The form shows why rules cannot be read, and a writer looks for them itself.
  const rules = await findRules(
    contents,
    ...destinationOf(values, place)
  ).catch(() => []);
  const draft = { ...values.draft, rules };
  const plan = layerOf(draft, columns);
  const ids = keysToMake(draft, columns, session.holder.keyIds);
  await makeKeys(session, ids, values);
  if (watcher.signal?.aborted && ids.length > 0) {
    Notification.info(
      trans.__(
        'Nothing was protected. The new keys stay in your keyring, unused.'
      ),
      { autoClose: 10_000 }
    );
  }
  checkCancelled(watcher);
  if (ending === 'tab') {
    session.setPlan(withEveryProperty(plan));
  } else if (ending === 'rule') {
    const rule = { ...ruleOf(plan), path: paths.trim() };
    Notification.success(
      trans.__(
        'The rule is in %1',
        await addRule(contents, place.folder, rule)
      ),
      { autoClose: 5000 }
    );
  }
  return plan;
}
