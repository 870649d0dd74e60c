/** Writing and reading tables, whose row groups pass between host and engine one by one. */
import { concat } from '../core/bytes.js';
import type { IEncodeOptions } from '../core/codec/wasm.js';
import { inBackground } from '../core/collections.js';
import { EngineError } from '../core/errors.js';
import { ParquetFile } from '../core/file/parquet-file.js';
import { attempt } from '../core/findings.js';
import { schemaFile, Selection, type IPiece } from '../core/operations/read.js';
import { write, type IWriteOptions } from '../core/operations/write.js';
import type { IReport } from '../core/report/model.js';
import type { IOperationContext } from './engine.js';
import type { PieceFormat } from './protocol.js';

export interface IWriteRequest extends IWriteOptions, IEncodeOptions {
  path: string;
}

export interface IReadRequest {
  path: string;
  skipLocked?: boolean;
  /** Whether the host chooses columns, and wants the schema for that. */
  select?: boolean;
  /** Whether the host skips row groups, and wants the statistics for that. */
  statistics?: boolean;
}

function encodedPieces(
  { host, codec }: IOperationContext,
  options: IEncodeOptions
): AsyncGenerator<Uint8Array> {
  // Each piece travels while the one before is sealed, and the first while the file is created.
  const request = (): ReturnType<typeof host.call<'table.next'>> =>
    inBackground(host.call('table.next', {}));
  let next = request();

  async function* pieces(): AsyncGenerator<Uint8Array> {
    for (let piece; (piece = await next).value;) {
      next = request();
      if (piece.value.format === 'parquet') {
        yield piece.data;
      } else if (codec) {
        yield await codec.encode(piece.data, options);
      } else {
        throw new EngineError(
          'engine',
          'This engine has no encoder for Arrow.'
        );
      }
    }
  }

  return pieces();
}

export async function writeTable(
  context: IOperationContext,
  request: IWriteRequest
): Promise<IReport> {
  return write(
    await context.job(),
    request.path,
    encodedPieces(context, request),
    request
  );
}

/** What parquet-wasm cannot decode goes on as plain Parquet, for the host's own reader. */
async function deliver(
  { host, codec }: IOperationContext,
  { parts, isPartial }: IPiece,
  format: PieceFormat
): Promise<void> {
  const ipc =
    format === 'arrow' && codec
      ? (await attempt(() => codec.decode(concat(parts)))).value
      : undefined;
  await host.call(
    'table.piece',
    { format: ipc ? 'arrow' : 'parquet', isPartial },
    ipc ? [ipc] : parts
  );
}

export async function readTable(
  context: IOperationContext,
  { path, skipLocked, select, statistics = false }: IReadRequest
): Promise<IReport> {
  const { host } = context;
  return ParquetFile.with(await context.job(), path, async file => {
    const choice = select
      ? (
          await host.call('table.select', {}, [
            await schemaFile(file, skipLocked)
          ])
        ).value
      : {};
    const selection = await Selection.open(file, { ...choice, skipLocked });
    const plan = (
      await host.call('table.plan', { notes: selection.notes }, [
        await selection.outline(statistics)
      ])
    ).value;
    // One piece is in the host's hands while the next is unsealed, and no more.
    let delivery = Promise.resolve();
    for await (const piece of selection.pieces(plan.rowGroups, plan.inBands)) {
      await delivery;
      delivery = inBackground(deliver(context, piece, plan.format));
    }
    await delivery;
    return selection.report;
  });
}
