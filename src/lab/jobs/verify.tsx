import * as React from 'react';

import type { IReport } from '../../core/report/model.js';
import { concluded } from '../../core/report/verdict.js';
import { trans } from '../../views/i18n.js';
import { ColumnsTable } from '../../views/inspector/columns-table.js';
import { Findings, Verdict } from '../../views/inspector/verdict.js';
import { newsOf } from '../../views/news.js';
import { Message } from '../../views/ui/controls.js';
import { runOnFiles } from '../files/run.js';
import { perform, show } from '../ui/form.js';
import type { IServices } from '../ui/lazy-view.js';
import { offerUnlock } from './encrypted-files.js';

export function showReport(
  services: IServices,
  report: IReport
): Promise<void> {
  return show(
    services,
    report.path,
    <>
      <Verdict report={report} compact />
      <Findings report={report} />
      {report.notices.map(notice => (
        <Message key={notice} kind="warning">
          {notice}
        </Message>
      ))}
      <ColumnsTable report={report} compact />
    </>
  );
}

/** A footer whose key is lacking was not checked, which is no sign of damage. */
function unlessLocked(report: IReport): IReport {
  return report.footer.integrity === 'unchecked' &&
    report.problems.every(({ code }) => code === 'key_missing')
    ? concluded({ ...report, ok: undefined, checked: undefined, problems: [] })
    : report;
}

export async function verify(services: IServices, path: string): Promise<void> {
  let report: IReport | undefined;
  await offerUnlock(services, path);
  await perform(services, trans.__('Verifying %1', path), async watcher => {
    report = await runOnFiles(services, { path }, 'verify', {}, watcher);
    services.news.learn(path, newsOf(report));
  });
  await (report && showReport(services, unlessLocked(report)));
}
