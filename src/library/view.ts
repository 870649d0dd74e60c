import { totalLength } from '../core/bytes.js';
import { ParquetFile } from '../core/file/parquet-file.js';
import { changedWhileRead, withSource } from '../core/io/files.js';
import type { IByteSource } from '../core/io/storage.js';
import type { IJob } from '../core/job.js';
import { Selection, type IReadOptions } from '../core/operations/read.js';
import type { IReport } from '../core/report/model.js';
import { View } from '../core/view/view.js';

/** A plain Parquet file that exists nowhere. hyparquet reads it as it is. */
export interface IView {
  readonly byteLength: number;
  /** Fetches, checks and decrypts the chunks under the range. */
  slice: (start: number, end?: number) => Promise<ArrayBuffer>;
}

/** A view has no `close`, so the file is open only while it is read. */
async function reopening(
  { storage }: IJob,
  path: string
): Promise<IByteSource> {
  const size = await withSource(storage, path, async source => source.size);
  return {
    size,
    read: (offset, length) =>
      withSource(storage, path, source => {
        if (source.size !== size) {
          throw changedWhileRead(path);
        }
        return source.read(offset, length);
      })
  };
}

export async function openView(
  job: IJob,
  path: string,
  { columns, skipLocked }: IReadOptions = {}
): Promise<{ view: IView; report: IReport }> {
  const file = await ParquetFile.open(job, path, await reopening(job, path));
  const selection = await Selection.open(file, {
    columns,
    skipLocked,
    deferLocked: !columns
  });
  const view = await View.open(selection);
  const place = (index: number): number =>
    Math.max(0, Math.min(view.size, index < 0 ? view.size + index : index));

  async function slice(start: number, end = view.size): Promise<ArrayBuffer> {
    const offset = place(start);
    const parts = await view.read({ offset, length: place(end) - offset });
    // Always a copy: the parts are views of larger buffers.
    const bytes = new Uint8Array(totalLength(parts));
    parts.reduce((at, part) => (bytes.set(part, at), at + part.length), 0);
    return bytes.buffer;
  }

  return {
    view: { byteLength: view.size, slice },
    report: await selection.report()
  };
}
