/**
 * One protocol joins a host (Python, or the JupyterLab tab) to an engine (Node, or
 * a worker). The host starts a job; the engine calls back for whatever it lacks
 * (files, secrets, tables, keys held elsewhere), and then ends the job.
 */
import type { IErrorData } from '../core/errors.js';
import type { INote } from '../core/file/records.js';
import type { IRange } from '../core/io/scanner.js';
import type { ICreateOptions, IPlace } from '../core/io/storage.js';
import type { IProject } from '../core/job.js';
import type { IHolderSummary, INamedConnection } from '../core/kms/client.js';
import type { IReadOptions } from '../core/operations/read.js';
import type { Properties } from '../core/properties/normalize.js';
import type { IReport } from '../core/report/model.js';
import type { IBloomProbe } from '../core/view/bloom.js';
import type { IHandover } from '../core/view/handover.js';
import type { StoredChunk } from '../core/view/stored-chunks.js';

/** Raised when a kernel and a tab of different releases could no longer work together. */
export const PROTOCOL_VERSION = 3;

interface IOutcome {
  value?: unknown;
  error?: Omit<IErrorData, 'name'>;
}

export type Message = { job: string } & (
  | { kind: 'start'; operation: string; request: IRequest }
  | { kind: 'cancel' }
  | { kind: 'call'; id: number; method: keyof IHostMethods; params: unknown }
  | ({ kind: 'reply'; id: number } & IOutcome)
  | { kind: 'progress'; fraction: number }
  /** A temporary file, for the host to remove should the engine die. */
  | { kind: 'temporary'; path: string }
  | ({
      kind: 'end';
      /** The engine should be replaced. */ spent?: boolean;
    } & IOutcome)
);

/** A message is JSON. Bulk bytes travel beside it, in parts that arrive joined or not. */
export interface IFrame {
  message: Message;
  data?: Uint8Array[];
}

export type Send = (frame: IFrame) => void;

/** What every operation's request may hold, beside its own arguments. */
export interface IRequest {
  /** Layers of properties; the last wins. */
  properties?: Properties[];
  /** Whether the engine may use its own disk, rather than call back for files. */
  local?: boolean;
  /** From a kernel, whose disk holds the policy files. */
  project?: Omit<IProject, 'disk'>;
  /** The KMS clients that the host has registered, as names and registration ids. */
  kmsClients?: Record<string, string>;
  holder?: IHolderSummary;
}

export interface IOpenedView {
  id: string;
  size: number;
  dataEnd: number;
  notices: string[];
  /** The paths of its columns that are stored encrypted. */
  encrypted: string[][];
}

export interface IOpenedFile {
  index: number;
  id: string;
  notes: INote[];
  report: IReport;
  /** The paths of all its encrypted columns. The report has only the chosen ones. */
  encrypted: string[][];
  leftOut: string[][];
  bloomColumns: string[];
  /** Each one's rows, and the stored bytes of the columns that are read. */
  rowGroups: [number, number][];
  handover: IHandover | null;
  /** Of the data's parts: a plain footer without pages, and the handover's footer and key. */
  lengths: number[];
}

export type PieceFormat = 'parquet' | 'arrow';

export interface IKeyCall {
  masterKeyId: string;
  connection?: INamedConnection;
}

/** The host's methods, as parameters and result. Keys, file contents and tables are the frame's data. */
export interface IHostMethods {
  'storage.kind': [{ path: string }, 'file' | 'folder' | null];
  'storage.list': [{ path: string }, string[]];
  'storage.locate': [{ path: string }, IPlace];
  'storage.remove': [{ path: string }, null];
  /** The host may send up to `endLength` bytes of the file's end along. */
  'storage.open': [
    { path: string; endLength: number },
    { handle: number; size: number }
  ];
  'storage.read': [{ handle: number; offset: number; length: number }, null];
  'storage.create': [{ path: string } & ICreateOptions, { handle: number }];
  'storage.write': [{ handle: number }, null];
  'storage.commit': [{ handle: number; size?: number }, null];
  /** Also discards a file that was not committed. */
  'storage.close': [{ handle: number }, null];
  secret: [{ kind: 'env' | 'file'; name: string }, { found: boolean }];
  'kms.wrap': [IKeyCall, string];
  'kms.unwrap': [IKeyCall & { wrapped: string }, null];
  'holder.wrap': [IKeyCall, string];
  'holder.unwrap': [IKeyCall & { wrapped: string }, null];
  'holder.directKey': [{ id: string }, null];
  /** Writing: the next row group, or `null` after the last. */
  'table.next': [object, { format: PieceFormat } | null];
  /** Reading: a file's size, and its last bytes from the footer on. */
  'open.end': [{ index: number }, number];
  /** Reading: given the whole schema, which columns are wanted. */
  'open.select': [
    { index: number },
    Pick<IReadOptions, 'columns' | 'required'>
  ];
  /** Reading: chunks that the host may fetch while it waits. */
  'open.ahead': [{ index: number; chunks: StoredChunk[] }, null];
  'open.done': [IOpenedFile, null];
  /** Reading: brings the view's footer, or the answer to the last question, and asks for the next. */
  'view.next': [
    { opened?: IOpenedView; excluded?: number[]; error?: IErrorData },
    IRange | IBloomProbe | { rowGroup: number }
  ];
}

export type ParamsOf<Method extends keyof IHostMethods> =
  IHostMethods[Method][0];
export type ResultOf<Method extends keyof IHostMethods> =
  IHostMethods[Method][1];
