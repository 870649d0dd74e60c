import { Notification } from '@jupyterlab/apputils';
import type { Contents } from '@jupyterlab/services';

import { sidecarPath } from '../../core/keys/sidecar-path.js';
import { trans } from '../../views/i18n.js';
import { randomId } from '../ids.js';
import { statIfPresent, TEMPORARY_PREFIX } from './contents-api.js';

/** External key material is found by the data file's name, so it must move with that file. */
export function followRenames(contents: Contents.IManager): void {
  let moving = Promise.resolve();

  async function moveSidecar(from: string, to: string): Promise<void> {
    try {
      // In this order, so that one which the user moves along is not taken for another's.
      const isTaken =
        from.toLowerCase() !== to.toLowerCase() &&
        (await statIfPresent(contents, to));
      if (await statIfPresent(contents, from)) {
        // The file that had this name may come back from the trash, and need it.
        await (isTaken && contents.rename(to, `${to}.${randomId()}.old`));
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
      // Overwriting is two renames, of which the second must wait for the first.
      moving = moving.then(() =>
        moveSidecar(sidecarPath(from), sidecarPath(to))
      );
    }
  });
}
