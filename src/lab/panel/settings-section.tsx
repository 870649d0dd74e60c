import type { INotebookTracker } from '@jupyterlab/notebook';
import * as React from 'react';

import { messageOf } from '../../core/errors.js';
import { masked, normalize } from '../../core/properties/normalize.js';
import {
  describeProperty,
  PROPERTY_NAMES
} from '../../core/properties/table.js';
import { trans } from '../../views/i18n.js';
import type { SealSession } from '../session.js';
import { Action, Hint, Message } from '../../views/ui/controls.js';
import { findRules } from '../files/policy-files.js';
import { useFound, useSession } from '../ui/hooks.js';
import {
  kernelFolder,
  useKernelSnapshot,
  type IKernelSnapshot
} from './kernel-snapshot.js';
import { Rules } from './rules-in-force.js';

interface ISetting {
  name: string;
  value: string;
  source: string;
  help: string;
}

function settingsInForce(
  session: SealSession,
  snapshot?: IKernelSnapshot
): ISetting[] {
  const inTab = masked(normalize(...session.layers));
  return PROPERTY_NAMES.flatMap(name => {
    const fromKernel = snapshot?.settings[name];
    const value = fromKernel ?? inTab[name];
    const source =
      fromKernel !== undefined
        ? trans.__('kernel')
        : name in session.panelProperties
          ? trans.__('panel')
          : trans.__('settings');
    return value === undefined
      ? []
      : [{ name, value, source, help: describeProperty(name).help }];
  });
}

function Settings({
  snapshot,
  hasRules
}: {
  snapshot?: IKernelSnapshot;
  hasRules: boolean;
}): React.ReactElement {
  const session = useSession();
  let settings;
  try {
    settings = settingsInForce(session, snapshot);
  } catch (error) {
    return (
      <Message kind="error">
        {trans.__('Mend the Parquet Encryption settings: %1', messageOf(error))}
      </Message>
    );
  }
  return (
    <>
      {!settings.some(
        ({ name }) => name === 'footer.key' || name === 'uniform.key'
      ) && (
        <Hint>
          {hasRules
            ? trans.__('A file that no rule covers is written unencrypted.')
            : trans.__(
                'No footer key is set, so files are written unencrypted.'
              )}
        </Hint>
      )}
      <ul
        className="jp-ParquetSeal-list"
        aria-label={trans.__('Settings in force')}
      >
        {settings.map(({ name, value, source, help }) => (
          <li key={name} title={trans.__(help)}>
            <div className="jp-ParquetSeal-spread">
              <span>{name}</span>{' '}
              <small className="jp-ParquetSeal-tag">{source}</small>
            </div>
            <code>{value}</code>
          </li>
        ))}
      </ul>
      {session.plan && (
        <Action
          label={trans.__('Clear the tab’s settings')}
          onClick={() => session.setPlan(undefined)}
        />
      )}
    </>
  );
}

/** Whether an element's side bar is open: a closed one should cost the kernel nothing. */
function useIsVisible(element: React.RefObject<HTMLElement>): boolean {
  const [isVisible, setVisible] = React.useState(false);
  React.useEffect(() => {
    const observer = new IntersectionObserver(entries =>
      setVisible(entries[entries.length - 1].isIntersecting)
    );
    const sideBar = element.current?.closest('.jp-ParquetSeal-panel');
    if (sideBar) {
      observer.observe(sideBar);
    }
    return () => observer.disconnect();
  }, [element]);
  return isVisible;
}

/** The rules and properties that the next cell will get, and where each comes from. */
export function SettingsSection({
  notebooks
}: {
  notebooks: INotebookTracker | null;
}): React.ReactElement {
  const root = React.useRef<HTMLDivElement>(null);
  const isVisible = useIsVisible(root);
  const snapshot = useKernelSnapshot(notebooks, isVisible);
  const notebook = notebooks?.currentWidget;
  const folder = kernelFolder(notebook?.context.path ?? '', snapshot);
  const { value: rules = [], error } = useFound(
    contents => (isVisible ? findRules(contents, folder) : undefined),
    [isVisible, folder, snapshot]
  );
  return (
    <div ref={root}>
      {error !== undefined && <Message kind="error">{error}</Message>}
      {rules.length > 0 && <Rules rules={rules} />}
      {snapshot === undefined && notebook?.sessionContext.session?.kernel ? (
        <Hint>{trans.__('Waiting for the kernel’s settings…')}</Hint>
      ) : (
        <Settings snapshot={snapshot} hasRules={rules.length > 0} />
      )}
    </div>
  );
}
