import { unique } from '../../core/collections.js';
import type { Protection } from '../../core/operations/explore/folder.js';
import type { IReport } from '../../core/report/model.js';

const PALETTE_SIZE = 8;

/** Attributes that the style sheet turns into a key's colour, hatched where it is locked. */
export interface IPaint {
  'data-color': string;
  'data-locked'?: boolean;
}

export class KeyColors {
  readonly keyIds: string[];

  /** @param more - For a folder: the keys of all its files. */
  constructor(
    private readonly _report: IReport,
    more: readonly Protection[] = []
  ) {
    this.keyIds = unique(
      [...more, _report.footer, ..._report.columns].flatMap(
        ({ masterKeyId }) => masterKeyId ?? []
      )
    );
  }

  get footer(): IPaint {
    const { masterKeyId, integrity } = this._report.footer;
    return this.ofKey(masterKeyId, integrity === 'unchecked');
  }

  ofKey(id: string | null, isLocked = false): IPaint {
    return {
      'data-color':
        id === null ? 'plain' : String(this.keyIds.indexOf(id) % PALETTE_SIZE),
      'data-locked': isLocked || undefined
    };
  }

  ofColumn({ masterKeyId, state }: Protection): IPaint {
    return this.ofKey(masterKeyId, state === 'locked');
  }
}
