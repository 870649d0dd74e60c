/** Google Cloud KMS. A master key id is the key's resource name. */
import { GoogleAuth } from 'google-auth-library';

import { fromBase64, toBase64 } from '../../core/bytes.js';
import { KeyAccessError, type SealError } from '../../core/errors.js';
import { fieldsOf } from '../../core/json.js';
import type { IKmsClient } from '../../core/kms/client.js';
import { HttpService, type IReply } from '../../core/kms/http.js';
import { quote, quoteTyped } from '../../core/names.js';
import { fetchTrusting } from '../network.js';
import { notSignedIn, refusalsOf } from './refusals.js';

const KEY_NAME =
  /^(projects\/\w[\w.:-]*\/locations\/[\w-]+\/keyRings\/[\w-]+\/cryptoKeys\/[\w-]+)(\/cryptoKeyVersions\/\d+)?$/;
const SIGN_IN =
  'Run gcloud auth application-default login, or set GOOGLE_APPLICATION_CREDENTIALS.';

const refusal = refusalsOf('Google Cloud KMS', {
  key_denied:
    'Ask for the role CryptoKey Encrypter to write, or Decrypter to read.',
  key_disabled: 'Enable that version of it.',
  key_deleted: 'Restore that version of it, if that is still possible.',
  key_unknown: 'Check its name.',
  key_unsuitable: 'Use a symmetric key for encryption.',
  key_wrong: 'Check that the file is from this service.'
});

function keyOf(id: string): string {
  const key = KEY_NAME.exec(id)?.[1];
  if (!key) {
    throw new KeyAccessError(
      'key_unknown',
      `${quoteTyped(id)} is no key of Google Cloud KMS. Give it as projects/P/locations/L/keyRings/R/cryptoKeys/K.`
    );
  }
  return key;
}

export class GcpKms implements IKmsClient {
  private readonly _http: HttpService;
  // A key's name holds its project. Given none here, the SDK would go looking for one.
  private readonly _auth = new GoogleAuth({
    scopes: 'https://www.googleapis.com/auth/cloud-platform',
    projectId: '-'
  });

  constructor(url = 'https://cloudkms.googleapis.com') {
    this._http = new HttpService({
      name: 'Google Cloud KMS',
      url,
      headers: () => this._headers(),
      fetch: fetchTrusting()
    });
  }

  async wrapKey(key: Uint8Array, id: string): Promise<string> {
    keyOf(id);
    const reply = await this._http.request(`/v1/${id}:encrypt`, {
      plaintext: toBase64(key)
    });
    if (reply.status !== 200 || typeof reply.body.ciphertext !== 'string') {
      throw this._explain(reply, id, 'key_unsuitable');
    }
    return reply.body.ciphertext;
  }

  async unwrapKey(ciphertext: string, id: string): Promise<Uint8Array> {
    const reply = await this._http.request(`/v1/${keyOf(id)}:decrypt`, {
      ciphertext
    });
    const { plaintext } = reply.body;
    const key =
      reply.status === 200 &&
      typeof plaintext === 'string' &&
      fromBase64(plaintext);
    if (!key) {
      throw this._explain(reply, id, 'key_wrong');
    }
    return key;
  }

  private async _headers(): Promise<Record<string, string>> {
    try {
      const headers = await this._auth.getRequestHeaders();
      return Object.fromEntries(
        headers as unknown as Iterable<[string, string]>
      );
    } catch {
      throw notSignedIn('Google Cloud', SIGN_IN);
    }
  }

  private _explain(
    reply: IReply,
    id: string,
    ifBad: 'key_wrong' | 'key_unsuitable'
  ): SealError {
    const { status, message } = fieldsOf(reply.body.error);
    const state = /current state is: (\w+)/.exec(String(message))?.[1];
    switch (status) {
      case 'UNAUTHENTICATED':
        return notSignedIn('Google Cloud', SIGN_IN);
      case 'PERMISSION_DENIED':
        return refusal('key_denied', quote(id));
      case 'NOT_FOUND':
        return refusal('key_unknown', quote(id));
      case 'INVALID_ARGUMENT':
        return refusal(ifBad, quote(id));
      case 'FAILED_PRECONDITION':
        return refusal(
          state
            ? state.startsWith('DESTROY')
              ? 'key_deleted'
              : 'key_disabled'
            : 'key_unsuitable',
          quote(id)
        );
      default:
        return this._http.failure(reply, id);
    }
  }
}
