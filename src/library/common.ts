/** What the library exports on every platform. */
export {
  ConfigError,
  EngineError,
  FormatError,
  IntegrityError,
  KeyAccessError,
  KmsError,
  SealError,
  StorageError,
  type ErrorCode
} from '../core/errors.js';
export { MemoryStorage } from '../core/io/memory.js';
export { formatReport } from '../core/report/text.js';
export { VERSION } from '../core/version.js';
export type { IAudit, IFinding, IKeyUse } from '../core/audit/model.js';
export type { Compression } from '../core/codec/wasm.js';
export type {
  IByteSink,
  IByteSource,
  IPendingFile,
  IPlace,
  IReadableFile,
  IStorage
} from '../core/io/storage.js';
export type {
  IKmsClient,
  IKmsConnection,
  KmsClientFactory
} from '../core/kms/client.js';
export type { IRotateOptions } from '../core/operations/rotate.js';
export type { IVerifyOptions } from '../core/operations/verify.js';
export type { Properties } from '../core/properties/normalize.js';
export type {
  IColumnReport,
  IFooterReport,
  IProblem,
  IReport,
  IRotation,
  IVerdict
} from '../core/report/model.js';
export type {
  ICallOptions,
  IConvertOptions,
  IReadOptions,
  ISeal
} from './seal.js';
export type { IView } from './view.js';
export type { IEncodingOptions, TableSource } from './tables.js';
