import * as React from 'react';

import { MIB } from '../../core/limits.js';
import { trans } from '../i18n.js';
import type { IJobState } from '../jobs.js';
import { Action, Loading, Message } from '../ui/controls.js';

/** Up to this size, pages are checked without being asked. */
const SMALL_SIZE = 16 * MIB;

export function isCheckedAtOnce(size: number): boolean {
  return size <= SMALL_SIZE;
}

/** A full check that is under way, or could not be made. */
export function Verification({
  job,
  onCancel
}: {
  job: IJobState<unknown>;
  onCancel: () => void;
}): React.ReactElement {
  return (
    <div className="jp-ParquetSeal-row">
      {job.error ? (
        <Message kind="error">{job.error.message}</Message>
      ) : (
        <Loading
          label={trans.__('Verifying every page…')}
          job={{ progress: 0, ...job }}
        />
      )}
      <Action label={trans.__('Cancel')} onClick={onCancel} />
    </div>
  );
}
