/** The operations that both engines offer to a kernel. */
import { ParquetFile } from '../core/file/parquet-file.js';
import { decrypt, encrypt } from '../core/operations/convert.js';
import type { ILegacyOptions } from '../core/operations/explore/legacy.js';
import { inspect } from '../core/operations/inspect.js';
import { rotate, type IRotateOptions } from '../core/operations/rotate.js';
import { verify, type IVerifyOptions } from '../core/operations/verify.js';
import { formatRotation } from '../core/report/text.js';
import type { IOperationContext, Operations } from './engine.js';
import { openFiles } from './opening.js';
import type { IRequest } from './protocol.js';
import { writeTable } from './table-operations.js';
import { serveView } from './view-serving.js';

export interface IPathRequest {
  path: string;
}

export interface IConversionRequest {
  source: string;
  target: string;
  columns?: string[];
  /** What the table that the target joins encrypts. */
  beside?: string[];
  /** The ids under which that table has other secrets than the job. */
  otherSecrets?: string[];
}

/** An operation on one open file. */
export function onFile<Request, Result>(
  use: (file: ParquetFile, request: Request) => Promise<Result>
): (
  context: IOperationContext,
  request: IPathRequest & Request
) => Promise<Result> {
  return async ({ job }, request) =>
    ParquetFile.with(await job(), request.path, file => use(file, request));
}

export const FILE_OPERATIONS = {
  write: writeTable,
  open: openFiles,
  view: serveView,
  encrypt: async (
    { job },
    { source, target, columns, beside, otherSecrets }: IConversionRequest
  ) => encrypt(await job(), source, target, columns, beside, otherSecrets),
  decrypt: async (
    { job },
    { source, target, columns, beside }: IConversionRequest
  ) => decrypt(await job(), source, target, columns, beside),
  inspect: async ({ job }, { path }: IPathRequest) =>
    inspect(await job(), path),
  verify: async ({ job }, request: IPathRequest & IVerifyOptions) =>
    verify(await job(), request.path, request),
  async rotate({ job }, request: IPathRequest & IRotateOptions) {
    const rotation = await rotate(await job(), request.path, request);
    return { ...rotation, text: formatRotation(rotation) };
  },
  // Loaded on use: its reader and decompressors would slow every start.
  legacy: onFile(async (file, options: ILegacyOptions) =>
    (await import('../core/operations/explore/legacy.js')).compareWithLegacy(
      file,
      options
    )
  ),
  async audit({ job }, { path, project }: IPathRequest & IRequest) {
    const { audit } = await import('../core/audit/audit.js');
    const { rendered } = await import('../core/audit/render.js');
    // Without a kernel's project, the files come from the Jupyter server.
    return rendered(await audit(await job(), path, { mayHideFiles: !project }));
  },
  flush: async ({ cache }) => cache.flush()
} satisfies Operations;
