import type { ReadonlyPartialJSONObject } from '@lumino/coreutils';

export const MASKED_MIME_TYPE = 'application/vnd.parquet-seal.masked+json';

/** What the kernel sent beside a masked output. It never enters the notebook's model. */
export interface IUnmasked {
  /** By MIME type. */
  data: ReadonlyPartialJSONObject;
  metadata: ReadonlyPartialJSONObject;
  /** Why nothing of it is saved, where masking failed. */
  note: string | null;
}
