/** What the inspector's views ask of an engine. Each loads on use, as its decoders would slow every start. */
import { ParquetFile } from '../core/file/parquet-file.js';
import type { IWindow } from '../core/operations/explore/preview.js';
import type { ISurvey } from '../core/operations/explore/survey.js';
import type { Operations } from './engine.js';
import {
  FILE_OPERATIONS,
  onFile,
  type IPathRequest
} from './file-operations.js';

const { inspect, verify, legacy } = FILE_OPERATIONS;

export const INSPECTOR_OPERATIONS = {
  inspect,
  verify,
  legacy,
  async survey(
    { job, codec },
    { path }: IPathRequest
  ): Promise<ISurvey | 'folder'> {
    const step = await job();
    if ((await step.storage.kind(path)) === 'folder') {
      return 'folder';
    }
    const { survey } = await import('../core/operations/explore/survey.js');
    const result = await ParquetFile.with(step, path, survey);
    // Only the worker's messages can carry a typed array.
    return codec
      ? result
      : {
          ...result,
          layout: { ...result.layout, ranges: Array.from(result.layout.ranges) }
        };
  },
  folder: async (
    { job },
    { path, checksPages }: IPathRequest & { checksPages: boolean }
  ) =>
    (await import('../core/operations/explore/folder.js')).surveyFolder(
      await job(),
      path,
      checksPages
    ),
  rawFooter: onFile<object, string>(async file =>
    (await import('../core/operations/explore/raw-footer.js')).rawFooter(file)
  ),
  pages: onFile(
    async (file, { rowGroup, column }: { rowGroup: number; column: number }) =>
      (await import('../core/operations/explore/survey.js')).listPages(
        file,
        rowGroup,
        column
      )
  ),
  preview: async ({ job }, request: IPathRequest & IWindow) =>
    (await import('../core/operations/explore/preview.js')).previewStored(
      await job(),
      request.path,
      request
    ),
  tamper: onFile(async (file, { offset }: { offset: number }) =>
    (await import('../core/operations/explore/tamper.js')).tryTampering(
      file,
      offset
    )
  )
} satisfies Operations;
