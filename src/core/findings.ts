/** Errors that say something of a file or its keys, and that a report shows rather than throws. */
import {
  EngineError,
  FormatError,
  IntegrityError,
  isSealError,
  StorageError,
  type SealError
} from './errors.js';

export function isFinding(error: unknown): error is SealError {
  return (
    isSealError(error) &&
    !(error instanceof StorageError) &&
    !(error instanceof EngineError)
  );
}

/** A finding that the file itself is at fault for, rather than the keys at hand. */
export function isDamage(finding: SealError): boolean {
  return finding instanceof IntegrityError || finding instanceof FormatError;
}

/** The result, or the finding that prevented it. Other errors still throw. */
export async function attempt<T>(
  work: () => Promise<T>
): Promise<
  { value: T; finding?: undefined } | { value?: undefined; finding: SealError }
> {
  try {
    return { value: await work() };
  } catch (error) {
    if (!isFinding(error)) {
      throw error;
    }
    return { finding: error };
  }
}
