import * as React from 'react';

import type { ISurvey } from '../../core/operations/explore/survey.js';
import { trans } from '../i18n.js';
import { CommandIDs } from '../ids.js';
import { connectToService } from '../panel/service-section.js';
import { Action } from '../ui/controls.js';
import { Field } from '../ui/field.js';
import { ask } from '../ui/form.js';
import { useServices, useSession } from '../ui/hooks.js';

interface IProps {
  survey: ISurvey;
  prefix: string;
  onPrefix: (prefix: string) => void;
}

/** The next steps for a file that the keys at hand do not fully open. */
export function Remedies({
  survey: { report },
  prefix,
  onPrefix
}: IProps): React.ReactElement {
  const services = useServices();
  const { saved, holder } = useSession();
  const { footer, columns, kms, aadPrefix } = report;
  const lacksKeys =
    footer.integrity === 'unchecked' ||
    columns.some(column => column.state === 'locked');
  const isLocked = saved.exists && !saved.isUnlocked;
  const askPrefix = (): Promise<boolean> =>
    ask(services, {
      title: trans.__('Expected AAD prefix'),
      accept: trans.__('Check'),
      initial: { text: prefix },
      render: ({ text }, set) => (
        <Field
          label={trans.__('AAD prefix')}
          help={trans.__(
            'The identity that this file should have. Leave it empty to expect none in particular.'
          )}
          value={text}
          onChange={text => set({ text })}
        />
      ),
      submit: ({ text }) => onPrefix(text)
    });
  return (
    <>
      {lacksKeys && (
        <Action
          label={isLocked ? trans.__('Unlock keyring…') : trans.__('Add keys…')}
          onClick={() =>
            services.commands.execute(
              isLocked ? CommandIDs.unlock : CommandIDs.showKeys
            )
          }
        />
      )}
      {lacksKeys && kms?.url && kms.url !== holder.service?.url && (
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
      {(aadPrefix !== null || prefix !== '') && (
        <Action label={trans.__('AAD prefix…')} onClick={askPrefix} />
      )}
    </>
  );
}
