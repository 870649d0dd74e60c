/** Serves a view to a host's reader, range by range, for as long as the job lasts. */
import { toBase64, uint32 } from '../core/bytes.js';
import { toSealError } from '../core/errors.js';
import { ParquetFile } from '../core/file/parquet-file.js';
import { changedWhileRead } from '../core/io/files.js';
import {
  schemaFile,
  Selection,
  type IReadOptions
} from '../core/operations/read.js';
import { excludedRowGroups } from '../core/view/bloom.js';
import type { ILayoutOptions } from '../core/view/layout.js';
import { View } from '../core/view/view.js';
import type { IOperationContext } from './engine.js';
import type { ParamsOf, ResultOf } from './protocol.js';

export interface IViewRequest extends IReadOptions, ILayoutOptions {
  path: string;
  /** Whether the host chooses columns, and wants the schema for that. */
  select?: boolean;
  /** For a view that was open before: the `id` that it had. */
  expected?: string;
}

/** Differs once the file is replaced, or other keys would give its view another shape. */
async function idOf(file: ParquetFile, view: View): Promise<string> {
  const hash = file.job.crypto.sha256();
  [file.tail.bytes, uint32(view.size % 2 ** 32)].forEach(b => hash.update(b));
  return toBase64(await hash.digest());
}

async function answer(
  selection: Selection,
  view: View,
  question: ResultOf<'view.next'>
): Promise<{ params: ParamsOf<'view.next'>; data: Uint8Array[] }> {
  if ('column' in question) {
    const excluded = await excludedRowGroups(selection.file, question);
    return { params: { excluded }, data: [] };
  }
  const data = await ('rowGroup' in question
    ? selection.piece(question.rowGroup)
    : view.read(question));
  return { params: {}, data };
}

export async function serveView(
  { host, job }: IOperationContext,
  request: IViewRequest
): Promise<void> {
  const { path, expected } = request;
  // Only the reader knows how much of the file it will take.
  const quietJob = { ...(await job()), onProgress: undefined };
  await ParquetFile.with(quietJob, path, async file => {
    const choice =
      request.select &&
      (await host.call('view.select', {}, [
        await schemaFile(file, request.skipLocked)
      ]));
    const selection = await Selection.open(file, {
      ...request,
      ...(choice ? choice.value : {})
    });
    const view = await View.open(selection, request);
    const id = await idOf(file, view);
    if (expected !== undefined && id !== expected) {
      throw changedWhileRead(path);
    }
    const { size, dataEnd, bloomColumns } = view;
    const { notes, report, leftOut } = selection;
    let wanted = await (expected === undefined
      ? host.call(
          'view.next',
          {
            opened: { id, size, dataEnd, bloomColumns, notes, report, leftOut }
          },
          [view.footer]
        )
      : host.call('view.next', {}));
    for (;;) {
      wanted = await answer(selection, view, wanted.value).then(
        ({ params, data }) => host.call('view.next', params, data),
        (error: unknown) =>
          host.call('view.next', { error: toSealError(error).toJSON() })
      );
    }
  });
}
