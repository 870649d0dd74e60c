import type { DocumentRegistry } from '@jupyterlab/docregistry';
import * as React from 'react';

import { trans } from '../i18n.js';
import { Action, Hint } from '../ui/controls.js';
import { useSignal } from '../ui/hooks.js';
import { FileView } from './file-view.js';

/** The inspector of a document or, without one or on top of it, of files from the user's computer. */
export function InspectorView({
  context
}: {
  context?: DocumentRegistry.Context;
}): React.ReactElement {
  const [dropped, setDropped] = React.useState<File[]>();
  useSignal(context?.pathChanged);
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
          <FileView key={local.name} path={local.name} dropped={dropped} />
        </>
      ) : context ? (
        <FileView path={context.path} />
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
