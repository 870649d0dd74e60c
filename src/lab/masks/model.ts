export const MASKED_MIME_TYPE = 'application/vnd.parquet-seal.masked+json';

/** What the kernel sent beside a masked output. It never enters the notebook's model. */
export interface IUnmasked {
  /** By MIME type. */
  data: Record<string, string>;
  /** Why nothing of it is saved, where masking failed. */
  note: string | null;
}
