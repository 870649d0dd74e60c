import type { Table } from 'apache-arrow';

import type { IAudit } from '../core/audit/model.js';
import type { WasmCodec } from '../core/codec/wasm.js';
import { ParquetFile } from '../core/file/parquet-file.js';
import type { ColumnName } from '../core/format/schema.js';
import type { IEnvironment, IJob } from '../core/job.js';
import { startJob } from '../core/start-job.js';
import type {
  IKmsClient,
  IKmsRegistration,
  KmsClientFactory
} from '../core/kms/client.js';
import { registrationFor } from '../core/kms/registry.js';
import { decrypt, encrypt } from '../core/operations/convert.js';
import { inspect } from '../core/operations/inspect.js';
import { Selection } from '../core/operations/read.js';
import { rotate, type IRotateOptions } from '../core/operations/rotate.js';
import { verify, type IVerifyOptions } from '../core/operations/verify.js';
import { write } from '../core/operations/write.js';
import {
  normalize,
  type Layer,
  type Properties
} from '../core/properties/normalize.js';
import type { IReport, IRotation } from '../core/report/model.js';
import {
  decodeTable,
  encodeTables,
  type IEncodingOptions,
  type TableSource
} from './tables.js';
import { openView, type IView } from './view.js';

export interface ICallOptions {
  signal?: AbortSignal;
  /** Called with the share of the work that is done, from 0 to 1. */
  onProgress?: (fraction: number) => void;
  /** Told what the user should know, such as that a file was left unencrypted. By default, `console.warn`. */
  onNotice?: (notice: string) => void;
}

export interface IReadOptions extends ICallOptions {
  /** Only these are fetched and decrypted. They come back in the file's order. */
  columns?: readonly ColumnName[];
  /** Leave out the columns whose keys are not available, or with `'null'` fill them with nulls, rather than fail. */
  skipLocked?: boolean | 'null';
}

export interface IConvertOptions extends ICallOptions {
  /** Copy only these. The others need no key. */
  columns?: readonly ColumnName[];
}

/** The operations of parquet-seal over one storage. Each function also works on its own. */
export interface ISeal {
  /** Set properties for all later calls. `null` unsets one. */
  configure: (properties: Properties) => void;
  /** Write a table, or a stream of tables or batches, to one file. */
  write: (
    table: TableSource,
    path: string,
    properties?: Properties,
    options?: IEncodingOptions & ICallOptions
  ) => Promise<IReport>;
  read: (
    path: string,
    properties?: Properties,
    options?: IReadOptions
  ) => Promise<Table>;
  /** A table for each row group, for data larger than memory. */
  readBatches: (
    path: string,
    properties?: Properties,
    options?: IReadOptions
  ) => AsyncGenerator<Table>;
  /** For readers that fetch by ranges. A locked column is an error once it is read. */
  openView: (
    path: string,
    properties?: Properties,
    options?: IReadOptions
  ) => Promise<IView>;
  encryptFile: (
    source: string,
    target: string,
    properties?: Properties,
    options?: IConvertOptions
  ) => Promise<IReport>;
  decryptFile: (
    source: string,
    target: string,
    properties?: Properties,
    options?: IConvertOptions
  ) => Promise<IReport>;
  inspect: (
    path: string,
    properties?: Properties,
    options?: ICallOptions
  ) => Promise<IReport>;
  verify: (
    path: string,
    properties?: Properties,
    options?: IVerifyOptions & ICallOptions
  ) => Promise<IReport>;
  rotate: (
    path: string,
    properties?: Properties,
    options?: IRotateOptions & ICallOptions
  ) => Promise<IRotation>;
  /** Search a folder for the values of its encrypted columns, and check it against the policy. */
  audit: (
    path: string,
    properties?: Properties,
    options?: ICallOptions
  ) => Promise<IAudit>;
  /** Make a client available under a name for `kms.client.class`. */
  registerKms: (name: string, client: IKmsClient | KmsClientFactory) => void;
  /** Forget every cached key-encryption key and KMS client. */
  flushCaches: () => void;
}

function announce<Result extends { notices: string[] }>(
  result: Result,
  { onNotice = console.warn }: ICallOptions = {}
): Result {
  result.notices.forEach(notice => onNotice(notice));
  return result;
}

/** @param portable - Brings a caller's path into the storage's form. */
export function sealOn(
  environment: IEnvironment,
  codec: WasmCodec,
  portable = (path: string): string => path
): ISeal {
  const kmsClients = new Map<string, IKmsRegistration>();
  let configured: Layer = {};

  const jobFor = (
    properties: Properties = {},
    { signal, onProgress }: ICallOptions = {}
  ): Promise<IJob> =>
    startJob({ ...environment, kmsClients, signal, onProgress }, [
      configured,
      properties
    ]);

  async function* readBatches(
    path: string,
    properties?: Properties,
    options?: IReadOptions
  ): AsyncGenerator<Table> {
    const job = await jobFor(properties, options);
    const source = await job.storage.open(portable(path));
    try {
      const selection = await Selection.open(
        await ParquetFile.open(job, portable(path), source),
        options
      );
      announce(await selection.report(), options);
      const rowGroups = selection.allRowGroups.filter(
        rowGroup => selection.file.metadata.row_groups[rowGroup].num_rows > 0
      );
      if (rowGroups.length === 0) {
        yield await decodeTable(codec, await selection.outline(false));
      }
      for await (const piece of selection.pieces(rowGroups)) {
        yield await decodeTable(codec, piece);
      }
    } finally {
      await source.close();
    }
  }

  return {
    readBatches,
    async openView(path, properties, options) {
      const job = await jobFor(properties, { signal: options?.signal });
      const { view, report } = await openView(job, portable(path), options);
      announce(report, options);
      return view;
    },
    configure: properties =>
      void (configured = normalize(configured, properties)),
    write: async (table, path, properties, options = {}) =>
      announce(
        await write(
          await jobFor(properties, options),
          portable(path),
          encodeTables(codec, table, options)
        ),
        options
      ),
    async read(path, properties, options) {
      const tables: Table[] = [];
      for await (const table of readBatches(path, properties, options)) {
        tables.push(table);
      }
      return tables[0].concat(...tables.slice(1));
    },
    encryptFile: async (source, target, properties, options) =>
      announce(
        await encrypt(
          await jobFor(properties, options),
          portable(source),
          portable(target),
          options?.columns
        ),
        options
      ),
    decryptFile: async (source, target, properties, options) =>
      announce(
        await decrypt(
          await jobFor(properties, options),
          portable(source),
          portable(target),
          options?.columns
        ),
        options
      ),
    inspect: async (path, properties, options) =>
      inspect(await jobFor(properties, options), portable(path)),
    verify: async (path, properties, options) =>
      verify(await jobFor(properties, options), portable(path), options),
    rotate: async (path, properties, options) =>
      announce(
        await rotate(
          await jobFor(properties, options),
          portable(path),
          options
        ),
        options
      ),
    audit: async (path, properties, options) =>
      (await import('../core/audit/audit.js')).audit(
        await jobFor(properties, options),
        portable(path)
      ),
    registerKms: (name, client) =>
      void kmsClients.set(name, registrationFor(name, client)),
    flushCaches: () => environment.cache.flush()
  };
}
