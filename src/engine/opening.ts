/** Checks the footers of the files that a host wants to read, and hands their pages over to it. */
import { EMPTY } from '../core/bytes.js';
import { inBackground, sum } from '../core/collections.js';
import { mapAtOnce } from '../core/concurrency.js';
import { reviveError, toSealError } from '../core/errors.js';
import { ParquetFile } from '../core/file/parquet-file.js';
import { withSource } from '../core/io/files.js';
import type { IByteSource } from '../core/io/storage.js';
import type { IJob } from '../core/job.js';
import { quote } from '../core/names.js';
import {
  schemaFile,
  Selection,
  type IReadOptions
} from '../core/operations/read.js';
import { filteredColumns } from '../core/view/bloom.js';
import { handOver } from '../core/view/handover.js';
import type { ILayoutOptions } from '../core/view/layout.js';
import { foreseenChunks } from '../core/view/stored-chunks.js';
import { View } from '../core/view/view.js';
import type { IOperationContext } from './engine.js';
import type { HostLink } from './host-link.js';

interface IFileRequest extends IReadOptions, ILayoutOptions {
  path: string;
  withPages?: boolean;
  withStatistics?: boolean;
  /** For one of many: errors say which. */
  namesFile?: boolean;
}

export interface IOpenRequest {
  files: IFileRequest[];
  /** Whether the host chooses columns, and wants each file's schema for that. */
  select: boolean;
  /** Whether the host's reader can decrypt pages. */
  decrypts: boolean;
  /** From a host that will read everything: the smallest row group that it would fetch early. */
  aheadBytes?: number | null;
}

/** The host has the file open, and sends its end. The rest only serves to word an error. */
async function sourceOf(
  host: HostLink,
  { storage }: IJob,
  path: string,
  index: number
): Promise<IByteSource> {
  const { value: size, data: end } = await host.call('open.end', { index });
  return {
    size,
    async read(offset, length) {
      const start = offset - (size - end.length);
      return start >= 0
        ? end.subarray(start, start + length)
        : withSource(storage, path, whole => whole.read(offset, length));
    }
  };
}

async function openOne(
  host: HostLink,
  job: IJob,
  { files, select, decrypts, aheadBytes }: IOpenRequest,
  index: number
): Promise<void> {
  const request = files[index];
  const { path, withPages } = request;
  const source = await sourceOf(host, job, path, index);
  const file = await ParquetFile.open(job, path, source);
  const foreseen =
    aheadBytes && !request.skipLocked && foreseenChunks(file, aheadBytes);
  if (foreseen) {
    void inBackground(host.call('open.ahead', { index, chunks: foreseen }));
  }
  const choice =
    select &&
    (await host.call('open.select', { index }, [
      await schemaFile(file, request.skipLocked)
    ]));
  const selection = await Selection.open(file, {
    ...request,
    ...(choice ? choice.value : {})
  });
  const outline = request.withStatistics
    ? (await View.open(selection, { ...request, pagesOnly: true })).footer
    : await selection.outline(false);
  const parcel = withPages ? await handOver(selection, decrypts) : undefined;
  const chunks = await selection.chunks();
  const parts = [outline, parcel?.footer ?? EMPTY, parcel?.key ?? EMPTY];
  await host.call(
    'open.done',
    {
      index,
      id: await selection.id(),
      notes: selection.notes,
      report: await selection.report(),
      encrypted: file.encryptedPaths,
      leftOut: selection.leftOut,
      bloomColumns: filteredColumns(file, chunks.flat()),
      rowGroups: file.metadata.row_groups.map((group, rowGroup) => [
        group.num_rows,
        sum(chunks[rowGroup].map(chunk => chunk.pages.length))
      ]),
      handover: parcel?.handover ?? null,
      lengths: parts.map(part => part.length)
    },
    parts
  );
}

export async function openFiles(
  { host, job }: IOperationContext,
  request: IOpenRequest
): Promise<void> {
  const started = await job();
  await mapAtOnce(request.files, ({ path, namesFile }, index) =>
    openOne(host, started, request, index).catch((error: unknown) => {
      const { code, message } = toSealError(error);
      const start = namesFile ? `${quote(path)}: ` : '';
      throw reviveError({ code, message: start + message });
    })
  );
}
