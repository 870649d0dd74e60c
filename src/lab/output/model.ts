import type { ILegacyComparison } from '../../core/operations/explore/legacy.js';
import type { IReport } from '../../core/report/model.js';

export const OUTPUT_MIME_TYPE = 'application/vnd.parquet-seal.report+json';

/** What a notebook stores of an output. It comes from a file, so any field may be missing. */
export interface IStoredOutput {
  id?: string;
  /** Relative to the notebook. */
  path?: string | null;
  fileId?: string | null;
  headline?: string;
}

/** A file or folder as the kernel names it and, if it can, as the server does. */
export interface IKernelPath {
  name: string;
  onServer: string | null;
}

/** What the kernel sent beside the output. It lives as long as the open notebook, and is never saved. */
export type LiveOutput = IKernelPath & {
  report: IReport & { engine: string };
} & Partial<Omit<ILegacyComparison, 'report'>>;
