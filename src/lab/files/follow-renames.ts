import { Notification } from '@jupyterlab/apputils';
import type { Contents } from '@jupyterlab/services';

import { sidecarPath } from '../../core/keys/sidecar-path.js';
import { trans } from '../../views/i18n.js';
import { statIfPresent, TEMPORARY_PREFIX } from './contents-api.js';

/** External key material is found by the data file's name, so it must move with that file. */
export function followRenames(contents: Contents.IManager): void {
  async function moveSidecar(from: string, to: string): Promise<void> {
    try {
      if (await statIfPresent(contents, from)) {
        await contents.rename(from, to);
      }
    } catch {
      Notification.error(
        trans.__(
          'If %1 exists, rename it to %2: the data cannot be read without it.',
          from,
          to
        ),
        { autoClose: false }
      );
    }
  }

  contents.fileChanged.connect((_, { type, oldValue, newValue }) => {
    const [from, to] = [oldValue?.path, newValue?.path];
    if (
      type === 'rename' &&
      from &&
      to &&
      newValue?.type !== 'directory' &&
      ![from, to].some(path => path.includes(TEMPORARY_PREFIX))
    ) {
      void moveSidecar(sidecarPath(from), sidecarPath(to));
    }
  });
}
