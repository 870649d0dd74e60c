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
import { useSession } from '../ui/hooks.js';
import type { IKernelSnapshot } from './kernel-snapshot.js';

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

/** The properties that the next cell will get, and where each comes from. */
export function SettingsSection({
  snapshot
}: {
  snapshot?: IKernelSnapshot;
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
          {trans.__('No footer key is set, so files are written unencrypted.')}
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
          label={trans.__('Clear the panel’s plan')}
          onClick={() => session.setPlan(undefined)}
        />
      )}
    </>
  );
}
