import type { IDocumentManager } from '@jupyterlab/docmanager';
import { FileDialog } from '@jupyterlab/filebrowser';
import type { NotebookPanel } from '@jupyterlab/notebook';
import * as React from 'react';

import { formatConfigCell } from '../../core/properties/cell.js';
import type { Layer } from '../../core/properties/normalize.js';
import { isProtective } from '../../core/properties/protective.js';
import {
  describeProperty,
  type PropertyName
} from '../../core/properties/table.js';
import { runOnFiles } from '../files/run.js';
import { trans } from '../../views/i18n.js';
import { Action, Hint, Message } from '../../views/ui/controls.js';
import { Field } from '../../views/ui/field.js';
import { useServices, useSession } from '../ui/hooks.js';
import type { IKernelSnapshot } from './kernel-snapshot.js';
import { draftFrom, layerOf, withEveryProperty, type IDraft } from './plan.js';
import { columnNamesOf, PlanEditor } from './plan-editor.js';

interface IProps {
  snapshot?: IKernelSnapshot;
  notebook?: NotebookPanel | null;
  documents: IDocumentManager;
}

function insertCell({ content, model }: NotebookPanel, layer: Layer): void {
  const index = content.activeCellIndex + 1;
  model?.sharedModel.insertCell(index, {
    cell_type: 'code',
    source: formatConfigCell(layer),
    metadata: { trusted: true }
  });
  content.activeCellIndex = index;
}

export function PlanSection({
  snapshot,
  notebook,
  documents
}: IProps): React.ReactElement {
  const services = useServices();
  const session = useSession();
  // The snapshot's secrets are masked, and no part of a plan.
  const fromKernel = Object.fromEntries(
    Object.entries(snapshot?.settings ?? {}).filter(
      ([name]) => !describeProperty(name as PropertyName)?.secret
    )
  );
  const inForce = [...session.layers, fromKernel];
  // Edits last until the settings in force change.
  const basis = JSON.stringify(inForce);
  const [edited, setEdited] = React.useState<{
    basis: string;
    draft: IDraft;
  }>();
  const draft = edited?.basis === basis ? edited.draft : draftFrom(inForce);
  const setDraft = (draft: IDraft): void => setEdited({ basis, draft });
  const [chosen, setChosen] = React.useState('');
  const [file, setFile] = React.useState<IKernelSnapshot['frames'][number]>();
  const tables = [...(snapshot?.frames ?? []), ...(file ? [file] : [])];
  const columns = tables.find(table => table.name === chosen)?.columns;
  const kernelKeyIds = snapshot?.settings['key.list']
    ?.split(', ')
    .flatMap(entry => /^(.*):\*{3}$/.exec(entry)?.[1] ?? []);

  async function chooseFile(): Promise<void> {
    const path = (
      await FileDialog.getOpenFiles({ manager: documents })
    ).value?.at(0)?.path;
    if (path !== undefined) {
      const name = `/${path}`;
      setFile({
        name,
        columns: columnNamesOf(
          await runOnFiles(services, { path }, 'inspect', {})
        )
      });
      setChosen(name);
    }
  }

  return (
    <>
      <Field
        label={trans.__('Table')}
        value={columns ? chosen : ''}
        onChange={setChosen}
        choices={[
          [
            '',
            tables.length > 0
              ? trans.__('Choose…')
              : trans.__('No DataFrame in the kernel')
          ],
          ...tables.map(({ name }) => [name, name] as const)
        ]}
      />
      <Action label={trans.__('Choose a Parquet file…')} onClick={chooseFile} />
      {columns ? (
        <>
          <PlanEditor
            columns={columns}
            draft={draft}
            onChange={setDraft}
            moreKeyIds={kernelKeyIds}
          />
          <div className="jp-ParquetSeal-row">
            <Action
              label={trans.__('Insert as cell')}
              kind="primary"
              disabled={!notebook}
              onClick={() =>
                notebook &&
                insertCell(notebook, {
                  ...session.serviceProperties,
                  ...layerOf(draft, columns)
                })
              }
            />
            <Action
              label={trans.__('Use in this tab')}
              onClick={() =>
                session.setPlan(withEveryProperty(layerOf(draft, columns)))
              }
            />
          </div>
          {isProtective(fromKernel) && (
            <Message kind="warning">
              {trans.__(
                'This notebook’s own settings win over a plan used in this tab. Insert a cell to change them.'
              )}
            </Message>
          )}
          <Hint>
            {trans.__(
              'A cell travels with the notebook and holds no secrets. A plan used in this tab holds for every notebook in it.'
            )}
          </Hint>
        </>
      ) : (
        <Hint>
          {trans.__(
            'Pick a DataFrame of the active notebook, or a file, to give its columns keys.'
          )}
        </Hint>
      )}
    </>
  );
}
