import { KeyAccessError } from '../../core/errors.js';

const CAUSES = {
  key_denied: 'denied access to',
  key_disabled: 'has disabled',
  key_deleted: 'has deleted, or is about to delete,',
  key_unknown: 'does not know',
  key_unsuitable: 'cannot wrap keys with',
  key_wrong: 'found that the file was not written with'
};

export type Refusal = keyof typeof CAUSES;

/** Words a service's refusals. Its own messages stay out, as they may echo a request. */
export function refusalsOf(
  service: string,
  remedies: Record<Refusal, string>
): (code: Refusal, quotedKey: string) => KeyAccessError {
  return (code, key) =>
    new KeyAccessError(
      code,
      `${service} ${CAUSES[code]} the key ${key}. ${remedies[code]}`
    );
}

export function notSignedIn(cloud: string, how: string): KeyAccessError {
  return new KeyAccessError(
    'not_signed_in',
    `You are not signed in to ${cloud}, or it no longer accepts your credentials. ${how}`
  );
}
