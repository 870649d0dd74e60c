/** From a notebook's DataFrame to a cell or a rule that encrypts it. */
import { PathExt } from '@jupyterlab/coreutils';
import type { NotebookPanel } from '@jupyterlab/notebook';
import * as React from 'react';

import { ConfigError } from '../../core/errors.js';
import { isAbsolute } from '../../core/policy/patterns.js';
import { isProtective } from '../../core/properties/protective.js';
import { trans } from '../../views/i18n.js';
import { Loading, Message, Warning } from '../../views/ui/controls.js';
import { Field } from '../../views/ui/field.js';
import { statIfPresent } from '../files/contents-api.js';
import {
  kernelOnlyKeyIds,
  planSettings,
  takeSnapshot,
  type IKernelSnapshot
} from '../panel/kernel-snapshot.js';
import { ask } from '../ui/form.js';
import { useFound, useSession } from '../ui/hooks.js';
import type { IServices } from '../ui/lazy-view.js';
import { insertCell, settingsCell, writingCell } from './cells.js';
import { draftFrom, overriding } from './plan.js';
import {
  ProtectForm,
  settlePlan,
  UNANSWERED,
  type IPlace,
  type IProtection
} from './protect-form.js';
import { ReplacedFile } from './replaced-file.js';

interface IValues extends IProtection {
  /** Absent until the kernel has answered. */
  snapshot?: IKernelSnapshot;
  frame?: IKernelSnapshot['frames'][number];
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

function placeOf(notebook: NotebookPanel): IPlace {
  const folder = PathExt.dirname(notebook.context.path);
  return { folder, start: folder };
}

function Body({ notebook, values, set }: IProps): React.ReactElement {
  const session = useSession();
  const { snapshot, frame, ending, target } = values;
  const path = PathExt.join(placeOf(notebook).start, target);
  const old = useFound(contents => statIfPresent(contents, path), [path]).value;
  const exists =
    old?.type === 'file' && old.path === path && !isAbsolute(target);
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
        place={placeOf(notebook)}
        endings={[
          ['write', trans.__('A cell that writes the table')],
          ['settings', trans.__('A cell with settings for later writes')]
        ]}
        values={values}
        set={set}
      />
      <Warning
        names={ending === 'write' && exists ? [target] : []}
        text={name =>
          trans.__('%1 exists already, and the cell will REPLACE it.', name)
        }
      />
      {ending === 'write' && exists && (
        <ReplacedFile
          folder={placeOf(notebook).start}
          target={target}
          columns={frame.columns}
          draft={values.draft}
        />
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
      const plan = overriding([...session.layers, planSettings(snapshot)], {
        ...session.serviceProperties,
        ...(await settlePlan(
          services,
          values,
          frame.columns,
          placeOf(notebook),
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
