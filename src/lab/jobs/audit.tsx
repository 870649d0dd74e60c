/** Whether a folder holds protected values in the clear. */
import * as React from 'react';

import type { IFinding } from '../../core/audit/model.js';
import type { IRenderedAudit } from '../../core/audit/render.js';
import { trans } from '../../views/i18n.js';
import { Action, Hint, Message } from '../../views/ui/controls.js';
import { Paged } from '../../views/ui/paged.js';
import { runOnFiles } from '../files/run.js';
import { download, unlockKeyring } from '../panel/keyring-dialogs.js';
import { perform, show } from '../ui/form.js';
import type { IServices } from '../ui/lazy-view.js';

function Finding({ finding }: { finding: IFinding }): React.ReactElement {
  const { kind, fails, path, places, message, remedy } = finding;
  const label = {
    copy: trans.__('in the clear'),
    policy: trans.__('breaks a rule'),
    sensitive: trans.__('looks sensitive'),
    unchecked: trans.__('not searched')
  }[kind];
  return (
    <li>
      <small
        className="jp-ParquetSeal-tag"
        data-kind={fails ? 'error' : 'warning'}
      >
        {label}
      </small>{' '}
      <strong>
        <bdi>{path}</bdi>
      </strong>{' '}
      <bdi>{places.join('; ')}</bdi>
      <p>{message}</p>
      <Hint>{remedy}</Hint>
    </li>
  );
}

function Result({ audit }: { audit: IRenderedAudit }): React.ReactElement {
  const { ok, headline, findings, notes, html } = audit;
  const clean = findings.length === 0 ? 'success' : 'warning';
  return (
    <>
      <Message kind={ok ? clean : 'error'}>{headline}</Message>
      <Paged items={findings} pageSize={5}>
        {shown => (
          <ul className="jp-ParquetSeal-list" aria-label={trans.__('Findings')}>
            {shown.map((finding, index) => (
              <Finding key={index} finding={finding} />
            ))}
          </ul>
        )}
      </Paged>
      {notes.map(note => (
        <Hint key={note}>{note}</Hint>
      ))}
      <Action
        label={trans.__('Download the report')}
        onClick={() => download('parquet-seal-audit.html', html)}
      />
    </>
  );
}

export async function audit(services: IServices, path: string): Promise<void> {
  const title = trans.__('Audit of %1', path || '/');
  let result: IRenderedAudit | undefined;
  // Without keys it still checks rules and names, and says what it could not search for.
  await (services.session.saved.isLocked && unlockKeyring(services));
  await perform(services, title, async watcher => {
    result = await runOnFiles(services, { path }, 'audit', {}, watcher);
  });
  await (result && show(services, title, <Result audit={result} />));
}
