import * as React from 'react';

import { messageOf } from '../../core/errors.js';
import { describeRule, type IRule } from '../../core/policy/policy.js';
import { formatColumnKeys } from '../../core/properties/column-keys.js';
import { trans } from '../../views/i18n.js';
import { useSignal } from '../../views/jobs.js';
import { Message } from '../../views/ui/controls.js';
import { rulesAround } from '../files/policy-files.js';
import { useServices } from '../ui/hooks.js';

interface IFound {
  rules: IRule[];
  error?: string;
}

/**
 * The policy's rules for a folder, looked up again when a file is saved.
 * @param folder - Without one, nothing is looked up.
 * @param occasion - Changes when something else may have changed the files.
 */
export function useRules(
  folder: string | undefined,
  occasion?: unknown
): IFound {
  const { contents } = useServices();
  const changes = useSignal(contents.fileChanged);
  const [found, setFound] = React.useState<IFound>({ rules: [] });
  React.useEffect(() => {
    let isCurrent = true;
    if (folder !== undefined) {
      rulesAround(contents, folder).then(
        rules => isCurrent && setFound({ rules }),
        (error: unknown) =>
          isCurrent && setFound({ rules: [], error: messageOf(error) })
      );
    }
    return () => void (isCurrent = false);
  }, [contents, folder, changes, occasion]);
  return found;
}

export function Rules({ rules, error }: IFound): React.ReactElement {
  return error === undefined ? (
    <ul className="jp-ParquetSeal-list" aria-label={trans.__('Rules in force')}>
      {rules.map(rule => (
        <li key={`${rule.file} ${rule.line}`}>
          <div>{trans.__('By %1:', describeRule(rule))}</div>
          <code>
            {`footer.key = ${rule.footerKey}\ncolumn.keys = ${formatColumnKeys(rule.columnKeys)}`}
          </code>
        </li>
      ))}
    </ul>
  ) : (
    <Message kind="error">{error}</Message>
  );
}
