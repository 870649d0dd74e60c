/** What is given up with the file that a cell will write over. */
import * as React from 'react';

import type { IReport } from '../../core/report/model.js';
import { trans } from '../../views/i18n.js';
import { runJob, useJob } from '../../views/jobs.js';
import { Message, Warning } from '../../views/ui/controls.js';
import { statIfPresent } from '../files/contents-api.js';
import { tabBackend } from '../inspector/backends.js';
import { useFound, useServices } from '../ui/hooks.js';
import type { IServices } from '../ui/lazy-view.js';
import { encryptedIn } from './kept-keys.js';
import { keyOf, ruledFooterKey, type IDraft } from './plan.js';

export function useReplaced(path: string): { exists: boolean; old?: IReport } {
  const services = useServices();
  const backend = React.useMemo(() => tabBackend(services), [services]);
  const stat = useFound(
    contents => statIfPresent(contents, path),
    [path]
  ).value;
  const exists = stat?.type === 'file' && stat.path === path;
  const job = useJob({ backend, path }, 'inspect', exists ? {} : undefined);
  return { exists, old: job.value };
}

/** What cannot be inspected has no keys to keep. */
export async function replacedBy(
  services: IServices,
  path: string
): Promise<IReport | undefined> {
  const target = { backend: tabBackend(services), path };
  const stat = await statIfPresent(services.contents, path).catch(
    () => undefined
  );
  return stat?.type === 'file'
    ? runJob(target, 'inspect', {}, {}).catch(() => undefined)
    : undefined;
}

export function ReplacedFile({
  old,
  columns,
  draft
}: {
  old: IReport;
  columns: readonly string[];
  draft: IDraft;
}): React.ReactElement {
  const coversAll = draft.options['complete.columns'] === 'true';
  const { mode, masterKeyId } = old.footer;
  const footerKey = ruledFooterKey(draft) ?? draft.footerKey;
  return (
    <>
      {!coversAll && mode === 'encrypted' && old.columns.length === 0 && (
        <Message kind="warning">
          {trans.__(
            'That file is encrypted, and the panel cannot open it to see which columns. Those that you leave unticked will be PLAINTEXT.'
          )}
        </Message>
      )}
      <Warning
        names={[...encryptedIn(old, columns).keys()].filter(
          name => !coversAll && keyOf(draft, name) === ''
        )}
        text={names =>
          trans.__(
            'These columns are encrypted in that file, and will be PLAINTEXT unless you tick them: %1.',
            names
          )
        }
      />
      <Warning
        names={masterKeyId && masterKeyId !== footerKey ? [masterKeyId] : []}
        text={id =>
          trans.__(
            'The footer key will no longer be %1, so earlier shares will not open the file.',
            id
          )
        }
      />
    </>
  );
}
