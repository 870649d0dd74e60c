/** From a notebook's DataFrame to a cell or a rule that encrypts it. */
import { PageConfig } from '@jupyterlab/coreutils';
import type { NotebookPanel } from '@jupyterlab/notebook';
import * as React from 'react';

import { ConfigError } from '../../core/errors.js';
import { isProtective } from '../../core/properties/protective.js';
import type { IReport } from '../../core/report/model.js';
import { trans } from '../../views/i18n.js';
import { Loading, Message, Warning } from '../../views/ui/controls.js';
import { Field } from '../../views/ui/field.js';
import {
  kernelFolder,
  kernelOnlyKeyIds,
  planSettings,
  serverPath,
  takeSnapshot,
  type IKernelSnapshot
} from '../panel/kernel-snapshot.js';
import { unlockKeyring } from '../panel/keyring-dialogs.js';
import { ask } from '../ui/form.js';
import { useSession } from '../ui/hooks.js';
import type { IServices } from '../ui/lazy-view.js';
import { insertCell, settingsCell, writingCell } from './cells.js';
import { keeping } from './kept-keys.js';
import { draftFrom, overriding, type IDraft } from './plan.js';
import {
  ProtectForm,
  settlePlan,
  UNANSWERED,
  type IPlace,
  type IProtection
} from './protect-form.js';
import { replacedBy, ReplacedFile, useReplaced } from './replaced-file.js';

interface IValues extends IProtection {
  /** Absent until the kernel has answered. */
  snapshot?: IKernelSnapshot;
  frame?: IKernelSnapshot['frames'][number];
  /** The file whose keys the user has seen in the draft, and may have changed. */
  keptFrom?: string;
}

interface IProps {
  notebook: NotebookPanel;
  values: IValues;
  set: (change: Partial<IValues>) => void;
}

const noFrame = (): string =>
  trans.__(
    'No DataFrame was found. Run a cell that makes one, in a kernel that has parquet-seal. For a file, choose Encrypt… in the file browser.'
  );

function choice(frame: IValues['frame']): Partial<IValues> {
  return { frame, target: `${frame?.name}.parquet.encrypted` };
}

function placeOf(notebook: NotebookPanel, { snapshot }: IValues): IPlace {
  const folder = kernelFolder(notebook.context.path, snapshot);
  return { folder, start: folder };
}

/** Where the cell writes, if the server can show it. */
function pathOf(notebook: NotebookPanel, values: IValues): string {
  const { ending, snapshot, target } = values;
  const path = serverPath(notebook.context.path, snapshot, target) ?? '';
  // The server says of a hidden file that it does not exist.
  const isHidden =
    /(^|\/)\./.test(path) &&
    PageConfig.getOption('allow_hidden_files') !== 'true';
  return ending === 'write' && !isHidden ? path : '';
}

function draftOver(old: IReport | undefined, values: IValues): IDraft {
  return old && old.path !== values.keptFrom
    ? keeping(old, values.draft, values.frame?.columns ?? [])
    : values.draft;
}

function Body({ notebook, values, set }: IProps): React.ReactElement {
  const session = useSession();
  const { snapshot, frame, ending, target } = values;
  const path = pathOf(notebook, values);
  const { exists, old } = useReplaced(path);
  React.useEffect(() => {
    void takeSnapshot(notebook.sessionContext.session?.kernel).then(snapshot =>
      set({
        snapshot,
        ...choice(snapshot.frames.at(-1)),
        draft: draftFrom(
          [...session.layers, planSettings(snapshot)],
          kernelOnlyKeyIds(snapshot, session.holder.fingerprints)
        )
      })
    );
    // eslint-disable-next-line react-hooks/exhaustive-deps -- Asked once: a second answer would undo the user's choices.
  }, []);
  if (!snapshot) {
    return <Loading label={trans.__('Asking the kernel for its tables…')} />;
  }
  if (!frame) {
    return <Message kind="warning">{noFrame()}</Message>;
  }
  return (
    <>
      <Field
        autoFocus
        label={trans.__('Table')}
        value={frame.name}
        choices={snapshot.frames.map(({ name }) => [name, name])}
        onChange={name =>
          set(choice(snapshot.frames.find(other => other.name === name)))
        }
      />
      <ProtectForm
        columns={frame.columns}
        place={placeOf(notebook, values)}
        endings={[
          ['write', trans.__('A cell that writes the table')],
          ['settings', trans.__('A cell with settings for later writes')]
        ]}
        values={{ ...values, draft: draftOver(old, values) }}
        set={change =>
          set(
            change.draft && old?.columns.length
              ? { ...change, keptFrom: path }
              : change
          )
        }
      >
        {draft => (
          <>
            <Warning
              names={exists ? [target] : []}
              text={name =>
                trans.__(
                  '%1 exists already, and the cell will REPLACE it.',
                  name
                )
              }
            />
            {old && (
              <ReplacedFile old={old} columns={frame.columns} draft={draft} />
            )}
          </>
        )}
      </ProtectForm>
      {ending === 'write' && target !== '' && path === '' && (
        <Message kind="warning">
          {trans.__(
            'The panel cannot look there. If the file exists, the cell will REPLACE it, and keep none of its keys that you do not choose here.'
          )}
        </Message>
      )}
      {ending === 'rule' &&
        serverPath(notebook.context.path, snapshot) === undefined && (
          <Message kind="warning">
            {trans.__(
              'The kernel works outside the server’s folders, and this rule will NOT cover what it writes there. End with a cell.'
            )}
          </Message>
        )}
      {ending === 'tab' && isProtective(snapshot.settings) && (
        <Message kind="warning">
          {trans.__(
            'This notebook’s own settings win over the tab’s. End with a cell to change them.'
          )}
        </Message>
      )}
    </>
  );
}

export async function protectFrame(
  services: IServices,
  notebook: NotebookPanel
): Promise<void> {
  const { session } = services;
  let cell: string | undefined;
  // Only with its keys can a file that is written again keep them.
  await (session.saved.isLocked && unlockKeyring(services));
  await ask<IValues>(services, {
    title: trans.__('Protect a table'),
    accept: trans.__('Protect'),
    initial: { ...UNANSWERED, target: '', draft: draftFrom([]) },
    render: (values, set) => (
      <Body notebook={notebook} values={values} set={set} />
    ),
    async submit(values, watcher) {
      const { snapshot, frame, ending, target } = values;
      if (!snapshot || !frame) {
        throw new ConfigError(
          snapshot
            ? noFrame()
            : trans.__(
                'The kernel was busy. Choose the columns once it has answered.'
              )
        );
      }
      // The form may not have seen the file yet.
      const old = await replacedBy(services, pathOf(notebook, values));
      const plan = overriding([...session.layers, planSettings(snapshot)], {
        ...session.serviceProperties,
        ...(await settlePlan(
          services,
          { ...values, draft: draftOver(old, values) },
          frame.columns,
          placeOf(notebook, values),
          watcher
        ))
      });
      if (ending === 'write') {
        cell = writingCell(frame.name, target, plan);
      } else if (ending === 'settings') {
        cell = settingsCell(plan);
      }
    }
  });
  // A dialog that closes gives the focus back, which would make the old cell active again.
  if (cell !== undefined) {
    insertCell(notebook, cell);
  }
  notebook.content.activate();
}
