import type { DocumentRegistry } from '@jupyterlab/docregistry';
import * as React from 'react';

import { trans } from '../../views/i18n.js';
import { Inspector } from '../../views/inspector/inspector.js';
import { useSignal } from '../../views/jobs.js';
import { Action, Hint } from '../../views/ui/controls.js';
import { useServices } from '../ui/hooks.js';
import { tabBackend } from './backends.js';
import { Remedies } from './remedies.js';
import { StoredFile, type IStoredFile } from './stored-file.js';

/** The inspector of a document or, without one or on top of it, of files from the user's computer. */
export function InspectorView({
  context,
  stored
}: {
  context?: DocumentRegistry.Context;
  /** For what is no document: a folder, or a file out of the server's reach. */
  stored?: IStoredFile;
}): React.ReactElement {
  const services = useServices();
  const [dropped, setDropped] = React.useState<File[]>();
  const backend = React.useMemo(
    () => tabBackend(services, dropped),
    [services, dropped]
  );
  useSignal(context?.pathChanged);
  const file = context ? { path: context.path, isOnServer: true } : stored;
  const local = dropped?.find(
    file => !file.name.startsWith('_KEY_MATERIAL_FOR_')
  );
  const take = (files: FileList | null): void =>
    setDropped(files?.length ? [...files] : dropped);
  const acceptFiles = (event: React.DragEvent): void => {
    if (event.dataTransfer.types.includes('Files')) {
      event.preventDefault();
      take(event.type === 'drop' ? event.dataTransfer.files : null);
    }
  };
  return (
    <div
      className="jp-ParquetSeal-dropZone"
      onDragOver={acceptFiles}
      onDrop={acceptFiles}
    >
      {local ? (
        <>
          <div className="jp-ParquetSeal-spread jp-ParquetSeal-local">
            <bdi>
              {trans.__(
                '%1, from this computer. It is not uploaded.',
                local.name
              )}
            </bdi>
            <Action
              label={trans.__('Close')}
              onClick={() => setDropped(undefined)}
            />
          </div>
          <Inspector
            key={local.name}
            backend={backend}
            path={local.name}
            actions={report => <Remedies report={report} />}
          />
        </>
      ) : file ? (
        <StoredFile {...file} />
      ) : (
        <div className="jp-ParquetSeal-empty">
          <h2>{trans.__('Drop a Parquet file here')}</h2>
          <Hint>
            {trans.__(
              'It is read in this tab, and not uploaded. If it has a key material file, drop the two together.'
            )}
          </Hint>
          <input
            type="file"
            multiple
            aria-label={trans.__('Choose a Parquet file')}
            onChange={event => take(event.target.files)}
          />
        </div>
      )}
    </div>
  );
}
