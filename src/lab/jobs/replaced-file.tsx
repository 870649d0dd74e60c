/** What is given up with the file that a cell will write over. */
import { PathExt } from '@jupyterlab/coreutils';
import * as React from 'react';

import { unique } from '../../core/collections.js';
import { dotted } from '../../core/format/schema.js';
import { trans } from '../../views/i18n.js';
import { useJob } from '../../views/jobs.js';
import { Message, Warning } from '../../views/ui/controls.js';
import { findRules } from '../files/policy-files.js';
import { tabBackend } from '../inspector/backends.js';
import { useFound, useServices } from '../ui/hooks.js';
import { keyOf, type IDraft } from './plan.js';

export function ReplacedFile({
  folder,
  target,
  columns,
  draft
}: {
  folder: string;
  target: string;
  columns: readonly string[];
  draft: IDraft;
}): React.ReactElement | null {
  const path = PathExt.join(folder, target);
  const services = useServices();
  const backend = React.useMemo(() => tabBackend(services), [services]);
  const old = useJob({ backend, path }, 'inspect', {}).value;
  const rules = useFound(
    contents => findRules(contents, folder, target),
    [path]
  );
  if (!old || draft.options['complete.columns'] === 'true') {
    return null;
  }
  if (old.footer.mode === 'encrypted' && old.columns.length === 0) {
    return (
      <Message kind="warning">
        {trans.__(
          'That file is encrypted, and the panel cannot open it to see which columns. Those that you leave unticked will be PLAINTEXT.'
        )}
      </Message>
    );
  }
  const ruled = { ...draft, rules: rules.value };
  const bare = old.columns
    .filter(({ state }) => state !== 'plain')
    .map(({ path }) => dotted(path))
    .filter(leaf => keyOf(ruled, leaf) === '')
    .flatMap(leaf => columns.filter(name => `${leaf}.`.startsWith(`${name}.`)));
  return (
    <Warning
      names={unique(bare)}
      text={names =>
        trans.__(
          'These columns are encrypted in that file, and will be PLAINTEXT unless you tick them: %1.',
          names
        )
      }
    />
  );
}
