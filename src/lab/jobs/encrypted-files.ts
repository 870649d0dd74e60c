import { ConfigError } from '../../core/errors.js';
import { quote } from '../../core/names.js';
import type { IReport } from '../../core/report/model.js';
import { trans } from '../../views/i18n.js';
import { lacksKeys } from '../../views/inspector/column-words.js';
import { runJob } from '../../views/jobs.js';
import { tabBackend } from '../inspector/backends.js';
import { unlockKeyring } from '../panel/keyring-dialogs.js';
import type { IServices } from '../ui/lazy-view.js';

/** Asks to unlock the keyring if keys are lacking. */
export async function inspectUnlocking(
  services: IServices,
  path: string
): Promise<IReport> {
  const target = { backend: tabBackend(services), path };
  const inspect = (): Promise<IReport> => runJob(target, 'inspect', {}, {});
  const report = await inspect();
  return lacksKeys(report) &&
    services.session.saved.isLocked &&
    (await unlockKeyring(services))
    ? inspect()
    : report;
}

/** For a job that needs no report of its own beforehand. */
export async function offerUnlock(
  services: IServices,
  path: string
): Promise<void> {
  await (services.session.saved.isLocked && inspectUnlocking(services, path));
}

/** A file, or a folder's files, as the tab's keys open them. It fails unless every footer passes. */
export async function encryptedFiles(
  services: IServices,
  path: string
): Promise<IReport[]> {
  const report = await inspectUnlocking(services, path);
  const files = report.files ?? [report];
  const unfit = files.find(file => file.footer.integrity !== 'verified');
  if (unfit) {
    throw new ConfigError(
      unfit.footer.integrity === 'none'
        ? trans.__('%1 is not encrypted. Encrypt it first.', quote(unfit.path))
        : `${quote(unfit.path)}: ${unfit.footer.reason}`
    );
  }
  return files;
}
