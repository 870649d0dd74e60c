import { Clipboard } from '@jupyterlab/apputils';
import * as React from 'react';

import { trans } from '../../views/i18n.js';
import { Action, Hint } from '../../views/ui/controls.js';
import { useServices, useSession } from '../ui/hooks.js';
import { saveKeys } from './keyring-dialogs.js';

/** What belongs to the person rather than to a key: their recipient, and their passkey. */
export function Identity(): React.ReactElement | null {
  const services = useServices();
  const { saved } = useSession();
  const [, redraw] = React.useReducer((count: number) => count + 1, 0);
  const recipient = saved.identity?.recipient;
  if (saved.isLocked) {
    return null;
  }
  return (
    <>
      {recipient && (
        <Hint>
          {trans.__('Others share keys with your public recipient:')}{' '}
          <code className="jp-ParquetSeal-recipient">{recipient}</code>
        </Hint>
      )}
      <div>
        {recipient ? (
          <Action
            kind="quiet"
            label={trans.__('Copy recipient')}
            onClick={() => Clipboard.copyToSystem(recipient)}
          />
        ) : (
          <Action
            kind="quiet"
            label={trans.__('Create my recipient…')}
            onClick={() => saveKeys(services)}
          />
        )}
        {saved.exists && (
          <Action
            kind="quiet"
            label={
              saved.hasPasskey
                ? trans.__('Remove passkey')
                : trans.__('Add passkey')
            }
            onClick={async () => {
              await (saved.hasPasskey
                ? saved.removePasskey()
                : saved.addPasskey());
              redraw();
            }}
          />
        )}
      </div>
    </>
  );
}
