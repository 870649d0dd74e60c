/** From a file or a folder to an encrypted copy, or a rule. */
import { PathExt } from '@jupyterlab/coreutils';
import * as React from 'react';

import { unique } from '../../core/collections.js';
import { ConfigError } from '../../core/errors.js';
import { UNFINISHED_MARKER } from '../../core/io/folder.js';
import { joinPath } from '../../core/io/storage.js';
import { partitionColumnsIn } from '../../core/keys/partitions.js';
import { quote, quoteAll } from '../../core/names.js';
import type { IReport } from '../../core/report/model.js';
import { trans } from '../../views/i18n.js';
import { Hint, Warning } from '../../views/ui/controls.js';
import { statIfPresent } from '../files/contents-api.js';
import { findRules } from '../files/policy-files.js';
import { changing, runOnFiles } from '../files/run.js';
import { ask } from '../ui/form.js';
import type { IServices } from '../ui/lazy-view.js';
import { inspectUnlocking } from './encrypted-files.js';
import { encryptedIn, keeping } from './kept-keys.js';
import {
  draftFrom,
  ruledKeyOf,
  withEveryProperty,
  type IDraft
} from './plan.js';
import {
  ProtectForm,
  settlePlan,
  UNANSWERED,
  type IProtection
} from './protect-form.js';
import { showReport } from './verify.js';

/** The server moves a replaced file to the trash, where its plaintext would stay. */
export async function refuseExisting(
  { contents }: IServices,
  target: string
): Promise<void> {
  if (target.trim() === '') {
    throw new ConfigError(trans.__('Name the file under Save as.'));
  }
  if (await statIfPresent(contents, target)) {
    throw new ConfigError(
      `${quote(target)} exists already. Choose a new name.`
    );
  }
}

function columnNamesOf({ columns, footer }: IReport): string[] {
  if (columns.length === 0 && footer.reason !== null) {
    throw new ConfigError(footer.reason);
  }
  return unique(columns.map(column => column.path.join('.')));
}

/** Those that some of a folder's files lack. */
function partialColumns(report: IReport): string[] {
  const inFiles = (report.files ?? [])
    .filter(({ columns }) => columns.length > 0)
    .map(file => new Set(columnNamesOf(file)));
  return columnNamesOf(report).filter(name =>
    inFiles.some(names => !names.has(name))
  );
}

export async function encrypt(
  services: IServices,
  source: string
): Promise<void> {
  const original = await inspectUnlocking(services, source);
  const all = columnNamesOf(original);
  const partial = partialColumns(original);
  // Settings must fit every file, while a rule may name what a file lacks.
  const columnsFor = ({ ending }: IProtection): string[] =>
    all.filter(name => ending === 'rule' || !partial.includes(name));
  const uncovered = (draft: IDraft): string[] =>
    draft.options['complete.columns'] === 'true'
      ? []
      : partial.filter(name => !ruledKeyOf(draft, name));
  async function refuseToLayBare({
    draft,
    target
  }: IProtection): Promise<void> {
    const encrypted = encryptedIn(original, all);
    const rules = await findRules(services.contents, '', target);
    const bare = uncovered({ ...draft, rules }).filter(name =>
      encrypted.has(name)
    );
    if (bare.length > 0) {
      throw new ConfigError(
        trans.__(
          'These columns are encrypted, and the copy would have them as PLAINTEXT: %1. First end with a rule.',
          quoteAll(bare)
        )
      );
    }
  }
  const place = { folder: PathExt.dirname(source), start: '' };
  const partitions = partitionColumnsIn(
    (original.files ?? []).map(({ path }) => path)
  );
  let report: IReport | undefined;
  let begun: string | undefined;
  await ask<IProtection>(services, {
    title: trans.__('Protect %1', source),
    accept: trans.__('Protect'),
    initial: {
      ...UNANSWERED,
      target: `${source}.encrypted`,
      draft: keeping(original, draftFrom(services.session.layers), all)
    },
    render: (values, set) => (
      <>
        <ProtectForm
          columns={columnsFor(values)}
          place={place}
          endings={[['write', trans.__('An encrypted copy')]]}
          values={values}
          set={set}
        >
          {draft => (
            <Warning
              names={values.ending === 'rule' ? [] : uncovered(draft)}
              text={names =>
                trans.__(
                  'Only some files have these columns, so they will be PLAINTEXT: %1. To encrypt them, first end with a rule, or set complete.columns under More options.',
                  names
                )
              }
            />
          )}
        </ProtectForm>
        <Warning
          names={partitions}
          text={names =>
            trans.__(
              'The values of these partition columns stay visible in folder names, where no key protects them: %1.',
              names
            )
          }
        />
        <Hint>
          {trans.__(
            'The original stays as it is. Once you have checked an encrypted copy, delete it, also from the trash.'
          )}
        </Hint>
      </>
    ),
    async submit(values, watcher) {
      const { ending, target } = values;
      // A folder that this dialog left unfinished may be written again.
      const isRetry =
        target === begun &&
        (await statIfPresent(
          services.contents,
          joinPath(target, UNFINISHED_MARKER)
        ));
      await (ending === 'write' &&
        !isRetry &&
        refuseExisting(services, target));
      await (ending === 'write' &&
        partial.length > 0 &&
        refuseToLayBare(values));
      const columns = columnsFor(values);
      const plan = await settlePlan(services, values, columns, place, watcher);
      if (ending === 'write') {
        begun = target;
        const files = { path: source, properties: withEveryProperty(plan) };
        report = await changing(
          services,
          target,
          'written',
          runOnFiles(services, files, 'encrypt', { source, target }, watcher)
        );
      }
    }
  });
  await (report && showReport(services, report));
}
