/** Serves a view to a host's reader, range by range, for as long as the job lasts. */
import { toSealError } from '../core/errors.js';
import { ParquetFile } from '../core/file/parquet-file.js';
import { changedWhileRead } from '../core/io/files.js';
import { Selection, type IReadOptions } from '../core/operations/read.js';
import { excludedRowGroups } from '../core/view/bloom.js';
import type { ILayoutOptions } from '../core/view/layout.js';
import { View } from '../core/view/view.js';
import type { IOperationContext } from './engine.js';
import type { ParamsOf, ResultOf } from './protocol.js';

export interface IViewRequest extends IReadOptions, ILayoutOptions {
  path: string;
  /** For a file that was open before: the `id` that it had. */
  expected?: string | null;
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
    const selection = await Selection.open(file, request);
    const id = await selection.id();
    if (expected && id !== expected) {
      throw changedWhileRead(path);
    }
    const view = await View.open(selection, request);
    const { size, dataEnd } = view;
    const { notices } = selection;
    const encrypted = file.encryptedPaths;
    let wanted = await host.call(
      'view.next',
      { opened: { id, size, dataEnd, notices, encrypted } },
      [view.footer]
    );
    for (;;) {
      wanted = await answer(selection, view, wanted.value).then(
        ({ params, data }) => host.call('view.next', params, data),
        (error: unknown) =>
          host.call('view.next', { error: toSealError(error).toJSON() })
      );
    }
  });
}
