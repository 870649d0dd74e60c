import * as React from 'react';

import { sibling } from '../../core/io/storage.js';
import { isAbsolute, isUrl } from '../../core/policy/patterns.js';
import type { IRule } from '../../core/policy/policy.js';
import { formatColumnKeys } from '../../core/properties/column-keys.js';
import { trans } from '../../views/i18n.js';
import { Hint } from '../../views/ui/controls.js';

/** Its pattern is spelt from the server's root, as rules of several folders stand together. */
export function scopeOf({ file, path }: Pick<IRule, 'file' | 'path'>): string {
  return path === undefined
    ? trans.__('For every file')
    : trans.__(
        'Only for %1',
        isUrl(path) || isAbsolute(path) ? path : sibling(file, path)
      );
}

export function Rules({
  rules
}: {
  rules: readonly IRule[];
}): React.ReactElement {
  return (
    <>
      <ul
        className="jp-ParquetSeal-list"
        aria-label={trans.__('Rules in force')}
      >
        {rules.map(rule => (
          <li key={`${rule.file} ${rule.line}`}>
            <div className="jp-ParquetSeal-spread">
              <strong>{scopeOf(rule)}</strong>{' '}
              <small className="jp-ParquetSeal-tag">{trans.__('rule')}</small>
            </div>
            <code>
              {`footer.key = ${rule.footerKey}\ncolumn.keys = ${formatColumnKeys(rule.columnKeys)}`}
            </code>
            <Hint>{trans.__('%1, line %2', rule.file, rule.line)}</Hint>
          </li>
        ))}
      </ul>
      <Hint>
        {trans.__(
          'Where rules disagree, the upper one decides. Settings hold for every file, and only add columns to a rule.'
        )}
      </Hint>
    </>
  );
}
