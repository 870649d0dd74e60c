/** Writing a table, whose row groups pass from host to engine one by one. */
import type { IEncodeOptions } from '../core/codec/wasm.js';
import { inBackground } from '../core/collections.js';
import { EngineError } from '../core/errors.js';
import { write, type IWriteOptions } from '../core/operations/write.js';
import type { IReport } from '../core/report/model.js';
import type { IOperationContext } from './engine.js';

export interface IWriteRequest extends IWriteOptions, IEncodeOptions {
  path: string;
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
