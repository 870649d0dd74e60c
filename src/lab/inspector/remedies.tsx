import * as React from 'react';

import type { IColumnReport, IReport } from '../../core/report/model.js';
import { trans } from '../../views/i18n.js';
import { lacksKeys } from '../../views/inspector/column-words.js';
import { Action } from '../../views/ui/controls.js';
import { CommandIDs } from '../ids.js';
import { connectToService } from '../panel/service-section.js';
import { useServices, useSession } from '../ui/hooks.js';

interface IProps {
  report: IReport;
  /** On the server; absent for a file that the file browser cannot reach. */
  path?: string;
}

/** The next steps for a file: to encrypt it, to get its keys, or to rotate them. */
export function Remedies({ report, path }: IProps): React.ReactElement {
  const services = useServices();
  const { saved, holder } = useSession();
  const { footer, kms } = report;
  const { isLocked } = saved;
  const holdsKey =
    holder.service !== undefined ||
    holder.keyIds.includes(footer.masterKeyId ?? '');
  return (
    <>
      {footer.integrity === 'none' && path !== undefined && (
        <Action
          kind="primary"
          label={trans.__('Encrypt…')}
          onClick={() =>
            services.commands.execute(CommandIDs.encrypt, { path })
          }
        />
      )}
      {footer.integrity === 'verified' &&
        !lacksKeys(report) &&
        holdsKey &&
        path !== undefined && (
          <Action
            label={trans.__('Rotate keys…')}
            onClick={() =>
              services.commands.execute(CommandIDs.rotate, { path })
            }
          />
        )}
      {lacksKeys(report) && (
        <Action
          kind="primary"
          label={isLocked ? trans.__('Unlock keyring…') : trans.__('Add keys…')}
          onClick={() =>
            services.commands.execute(
              isLocked ? CommandIDs.unlock : CommandIDs.showKeys,
              { unfold: true }
            )
          }
        />
      )}
      {lacksKeys(report) && kms?.url && kms.url !== holder.service?.url && (
        <Action
          label={trans.__('Use the file’s key service…')}
          onClick={() =>
            connectToService(services, {
              url: kms.url ?? undefined,
              instanceId: kms.instanceId ?? undefined
            })
          }
        />
      )}
    </>
  );
}

/** For a column whose key is the tab's to give. */
export function ShareColumn({
  column,
  path
}: {
  column: IColumnReport;
  path: string;
}): React.ReactElement | null {
  const { commands, session } = useServices();
  const name = column.path.join('.');
  const isHeld =
    column.state === 'unlocked' &&
    session.keyring.keys.some(({ id }) => id === column.masterKeyId);
  return isHeld ? (
    <Action
      kind="quiet"
      label={trans.__('Share…')}
      description={trans.__('Share %1…', name)}
      onClick={() => commands.execute(CommandIDs.share, { path, column: name })}
    />
  ) : null;
}
