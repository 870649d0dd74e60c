import * as React from 'react';

import type { IReport } from '../../core/report/model.js';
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

/** The next steps for a file that is not encrypted, or that the keys at hand do not fully open. */
export function Remedies({ report, path }: IProps): React.ReactElement {
  const services = useServices();
  const { saved, holder } = useSession();
  const { footer, kms } = report;
  const isLocked = saved.exists && !saved.isUnlocked;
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
      {lacksKeys(report) && (
        <Action
          kind="primary"
          label={isLocked ? trans.__('Unlock keyring…') : trans.__('Add keys…')}
          onClick={() =>
            services.commands.execute(
              isLocked ? CommandIDs.unlock : CommandIDs.showKeys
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
