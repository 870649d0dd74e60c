/** Every error code, by the class that carries it. Codes never change. */
const CODES = {
  ConfigError: ['config'],
  KeyAccessError: [
    'key_missing',
    'key_wrong',
    'key_denied',
    'key_unknown',
    'key_disabled',
    'key_deleted',
    'key_unsuitable',
    'token_invalid',
    'not_signed_in',
    'material_missing',
    'url_untrusted'
  ],
  IntegrityError: ['tampered', 'not_encrypted', 'not_authenticated'],
  FormatError: [
    'not_parquet',
    'truncated',
    'malformed',
    'limit',
    'unsupported'
  ],
  KmsError: ['kms_unreachable', 'kms_blocked', 'kms_throttled', 'kms_failed'],
  StorageError: ['not_found', 'io'],
  EngineError: ['engine', 'cancelled']
} as const;

type CodeOf<Name extends keyof typeof CODES> = (typeof CODES)[Name][number];
export type ErrorCode = CodeOf<keyof typeof CODES>;

/** An error as it crosses a worker or process boundary. */
export interface IErrorData {
  name: string;
  code: ErrorCode;
  message: string;
}

/** The base of all errors. A message is one line: the cause, then the remedy. */
export class SealError<Code extends ErrorCode = ErrorCode> extends Error {
  constructor(
    readonly code: Code,
    message: string
  ) {
    super(message);
  }

  toJSON(): IErrorData {
    return { name: this.name, code: this.code, message: this.message };
  }
}

/** A property or an argument is wrong. */
export class ConfigError extends SealError<'config'> {
  override name = 'ConfigError';

  constructor(message: string) {
    super('config', message);
  }
}

/** A key is missing, wrong or denied. */
export class KeyAccessError extends SealError<CodeOf<'KeyAccessError'>> {
  override name = 'KeyAccessError';
}

/** The file was changed, or lacks protection that was required. */
export class IntegrityError extends SealError<CodeOf<'IntegrityError'>> {
  override name = 'IntegrityError';
}

/** The file is not Parquet, is damaged, or is past a limit. */
export class FormatError extends SealError<CodeOf<'FormatError'>> {
  override name = 'FormatError';
}

/** The key service is unreachable or failing. */
export class KmsError extends SealError<CodeOf<'KmsError'>> {
  override name = 'KmsError';
}

/** A file could not be found, read or written. */
export class StorageError extends SealError<CodeOf<'StorageError'>> {
  override name = 'StorageError';
}

/** The engine stopped, or the job was cancelled. */
export class EngineError extends SealError<CodeOf<'EngineError'>> {
  override name = 'EngineError';
}

function belongsTo<Name extends keyof typeof CODES>(
  name: Name,
  code: ErrorCode
): code is CodeOf<Name> {
  return (CODES[name] as readonly string[]).includes(code);
}

export function reviveError({
  code,
  message
}: Omit<IErrorData, 'name'>): SealError {
  if (belongsTo('ConfigError', code)) {
    return new ConfigError(message);
  }
  if (belongsTo('KeyAccessError', code)) {
    return new KeyAccessError(code, message);
  }
  if (belongsTo('IntegrityError', code)) {
    return new IntegrityError(code, message);
  }
  if (belongsTo('FormatError', code)) {
    return new FormatError(code, message);
  }
  if (belongsTo('KmsError', code)) {
    return new KmsError(code, message);
  }
  if (belongsTo('StorageError', code)) {
    return new StorageError(code, message);
  }
  return new EngineError(code, message);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function isSealError(error: unknown): error is SealError {
  return error instanceof SealError;
}

export function toSealError(error: unknown): SealError {
  return isSealError(error)
    ? error
    : new EngineError('engine', `Unexpected failure: ${messageOf(error)}`);
}

/** The same error, told where it happened. */
export function withContext(context: string, error: unknown): SealError {
  const { code, message } = toSealError(error);
  return reviveError({ code, message: `${context}: ${message}` });
}

export function malformed(what: string): FormatError {
  return new FormatError(
    'malformed',
    `The file is damaged: ${what}. Restore it from a good copy.`
  );
}

export function tampered(what: string): IntegrityError {
  return new IntegrityError(
    'tampered',
    `${what}: the file was changed after it was written. Restore it from a good copy.`
  );
}

export function cancelled(): EngineError {
  return new EngineError('cancelled', 'The job was cancelled.');
}
