/** New versions of a file's master keys, and the file under them, in one step. */
import type { Contents } from '@jupyterlab/services';
import * as React from 'react';

import { unique } from '../../core/collections.js';
import { ConfigError } from '../../core/errors.js';
import type { IReport } from '../../core/report/model.js';
import { trans } from '../../views/i18n.js';
import { Hint, Message, Warning } from '../../views/ui/controls.js';
import { isSetAside } from '../files/contents-api.js';
import { changing, runOnFiles } from '../files/run.js';
import { ask, show } from '../ui/form.js';
import type { IServices } from '../ui/lazy-view.js';
import { Ticks } from '../ui/ticks.js';
import { encryptedFiles } from './encrypted-files.js';
import { makeKeys, Safekeeping } from './new-keys.js';

/** The files' master keys. No version is made for a rotation that is bound to fail. */
function rotatableKeys(files: readonly IReport[]): string[] {
  const columns = files.flatMap(file => file.columns);
  const locked = columns.find(({ state }) => state === 'locked');
  if (locked) {
    throw new ConfigError(locked.reason ?? '');
  }
  const parts = [...files.map(file => file.footer), ...columns];
  if (parts.some(({ keyChain }) => keyChain?.wrapping === 'direct')) {
    throw new ConfigError(
      trans.__(
        'The keys are used directly, so there is nothing to rotate. Encrypt the data again with new keys.'
      )
    );
  }
  return unique(parts.flatMap(({ masterKeyId }) => masterKeyId ?? []));
}

/** Adds to `deleted` the old files that the server is asked to delete, even if the work then fails. */
async function notingTrash<T>(
  { fileChanged }: Contents.IManager,
  deleted: string[],
  work: () => Promise<T>
): Promise<T> {
  const note = (_: unknown, change: Contents.IChangedArgs): void => {
    const path = change.oldValue?.path ?? '';
    if (change.type === 'delete' && isSetAside(path)) {
      deleted.push(path);
    }
  };
  fileChanged.connect(note);
  try {
    return await work();
  } finally {
    fileChanged.disconnect(note);
  }
}

export async function rotate(services: IServices, path: string): Promise<void> {
  const { session, contents } = services;
  const files = await encryptedFiles(services, path);
  const ids = rotatableKeys(files);
  const own = session.service ? [] : ids;
  // A second try must not make yet another version.
  const made = new Set<string>();
  const trashed: string[] = [];
  let result: string | undefined;

  await ask(services, {
    title: trans.__('Rotate the keys of %1', path),
    accept: trans.__('Rotate'),
    initial: { ticked: own, passphrase: '', again: '' },
    render: (values, set) => (
      <>
        <Hint>
          {session.service
            ? trans.__(
                'The files move to the newest version of each key in the key service. Make that version there first.'
              )
            : trans.__(
                'Each ticked key gets a new version, and the files move to the newest. Older versions stay in your keyring for other files. Colleagues need the new ones: share again.'
              )}
        </Hint>
        <Ticks
          label={trans.__('Keys that get a new version')}
          names={own}
          ticked={values.ticked}
          onChange={ticked => set({ ticked })}
        />
        {values.ticked.length > 0 && <Safekeeping values={values} set={set} />}
        {files.some(file => !file.footer.keyChain?.external) && (
          <Hint>
            {trans.__(
              'The data files are replaced, with new footers. A copy that someone made before still opens with the old keys.'
            )}
          </Hint>
        )}
        {files.some(file => file.createdBy?.startsWith('parquet-mr')) && (
          <Message kind="warning">
            {trans.__(
              'The server hides Hadoop’s .crc files, so they would go stale. For a folder that Spark wrote to this disk, use the magic or the command.'
            )}
          </Message>
        )}
      </>
    ),
    async submit(values, watcher) {
      const wanted = values.ticked.filter(id => !made.has(id));
      await makeKeys(session, wanted, values);
      wanted.forEach(id => made.add(id));
      const options = { rewriteFooters: true };
      const { text, notices } = await notingTrash(contents, trashed, () =>
        changing(
          services,
          path,
          'rotated',
          runOnFiles(services, { path }, 'rotate', options, watcher)
        )
      );
      result = [text, ...notices].join('\n');
    }
  });
  if (result === undefined && made.size + trashed.length === 0) {
    return;
  }
  await show(
    services,
    path,
    <>
      {result && <pre>{result}</pre>}
      <Warning
        names={result ? [] : [...made]}
        text={ids =>
          trans.__(
            'The rotation did not finish. These keys have a new version all the same, which is saved, and which later writes use: %1. To finish, rotate again with these unticked.',
            ids
          )
        }
      />
      <Warning
        names={trashed}
        text={paths =>
          trans.__(
            'If the server has a trash, the old files are in it, and the old keys still open them. Delete them there: %1.',
            paths
          )
        }
      />
    </>
  );
}
