import * as React from 'react';

import { baseName } from '../../core/io/storage.js';
import { trans } from '../../views/i18n.js';
import { Inspector } from '../../views/inspector/inspector.js';
import { useSignal } from '../../views/jobs.js';
import { Message } from '../../views/ui/controls.js';
import { useServices } from '../ui/hooks.js';
import { kernelBackend, tabBackend } from './backends.js';
import { useOutsideChanges } from './outside-changes.js';
import { Remedies, ShareColumn } from './remedies.js';

export interface IStoredFile {
  path: string;
  /** Otherwise only the kernel that named it can reach it. */
  isOnServer: boolean;
}

/** The inspector, with the keys of the panel or of a notebook, and saying whose they are. */
export function StoredFile({
  path,
  isOnServer
}: IStoredFile): React.ReactElement {
  const services = useServices();
  const { keySources } = services;
  useSignal(keySources.changed);
  const source = keySources.chosenFor(path);
  const backend = React.useMemo(
    () =>
      source
        ? kernelBackend(services, source, path, isOnServer)
        : tabBackend(services),
    [services, source, path, isOnServer]
  );
  const label = React.useRef<HTMLLabelElement>(null);
  const changes = useOutsideChanges(isOnServer ? path : undefined, label);
  if (!source && !isOnServer) {
    return (
      <Message kind="warning">
        {trans.__('Only its notebook can reach %1, and that was closed.', path)}
      </Message>
    );
  }
  const notebooks =
    source && !isOnServer ? [source.notebook] : keySources.notebooks;
  return (
    <>
      <label
        ref={label}
        className="jp-ParquetSeal-row jp-ParquetSeal-local"
        data-inspected={isOnServer ? path : undefined}
      >
        {trans.__('Keys from')}
        <select
          value={source ? notebooks.indexOf(source.notebook) : -1}
          onChange={({ target }) => {
            const notebook = notebooks[Number(target.value)] as
              (typeof notebooks)[number] | undefined;
            keySources.choose(path, notebook && { notebook });
          }}
        >
          {isOnServer && (
            <option value={-1}>{trans.__('the key panel')}</option>
          )}
          {notebooks.map((notebook, index) => (
            <option key={notebook.path} value={index} title={notebook.path}>
              {trans.__(
                '%1 (its kernel) and the key panel',
                baseName(notebook.path)
              )}
            </option>
          ))}
        </select>
      </label>
      <Inspector
        key={path}
        backend={backend}
        path={path}
        changes={changes}
        actions={(report, shown) => (
          <Remedies report={report} path={isOnServer ? shown : undefined} />
        )}
        columnActions={
          isOnServer
            ? (column, shown) => <ShareColumn column={column} path={shown} />
            : undefined
        }
      />
    </>
  );
}
