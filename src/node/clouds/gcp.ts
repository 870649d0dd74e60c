/** Google Cloud KMS. A master key id is the key's resource name. */
import CRC32C from 'crc-32/crc32c.js';
import { GoogleAuth } from 'google-auth-library';

import { fromBase64, toBase64 } from '../../core/bytes.js';
import { KeyAccessError, KmsError, type SealError } from '../../core/errors.js';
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

const CHECKSUM_ATTEMPTS = 3;
const ACTIONS = {
  encrypt: {
    sent: 'plaintext',
    received: 'ciphertext',
    ifBad: 'key_unsuitable'
  },
  decrypt: { sent: 'ciphertext', received: 'plaintext', ifBad: 'key_wrong' }
} as const;

/** By the error's reasons and message. Their statuses are those of a denied or unsuitable key. */
const PROJECT_FAULTS: [RegExp, string][] = [
  [
    /requires a quota project/,
    'needs a quota project, and your credentials name none. Run gcloud auth application-default set-quota-project PROJECT, or set GOOGLE_CLOUD_QUOTA_PROJECT.'
  ],
  [
    /USER_PROJECT_DENIED|CONSUMER_INVALID/,
    'may not use your quota project. Ask for the role Service Usage Consumer on it, or name another in GOOGLE_CLOUD_QUOTA_PROJECT.'
  ],
  [
    /SERVICE_DISABLED|API has not been used in/,
    'is disabled in the key’s project or in your quota project. Enable the API: gcloud services enable cloudkms.googleapis.com'
  ],
  [
    /BILLING_DISABLED/,
    'needs billing, which the project has disabled. Enable it.'
  ],
  [
    /ACCESS_TOKEN_SCOPE_INSUFFICIENT/,
    'is outside the scopes of your credentials. Give this machine the scope cloud-platform.'
  ]
];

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

function checksum(bytes: Uint8Array): string {
  return String(CRC32C.buf(bytes) >>> 0);
}

function projectFault({ body }: IReply): KmsError | undefined {
  const { message, details } = fieldsOf(body.error);
  const reasons = [details].flat().map(detail => fieldsOf(detail).reason);
  const words = [message, ...reasons].join(' ');
  const fault = PROJECT_FAULTS.find(([sign]) => sign.test(words))?.[1];
  return fault
    ? new KmsError('kms_failed', `Google Cloud KMS ${fault}`)
    : undefined;
}

export class GcpKms implements IKmsClient {
  private readonly _http: HttpService;

  static async connect(url?: string): Promise<GcpKms> {
    // A key's name holds its project. Given none here, the SDK would go looking for one.
    const auth = new GoogleAuth({
      scopes: 'https://www.googleapis.com/auth/cloud-platform',
      projectId: '-'
    });
    // A sovereign cloud's credentials name its domain. Neither they nor keys may leave it.
    const domain = await auth.getUniverseDomain();
    return new GcpKms(auth, url ?? `https://cloudkms.${domain}`);
  }

  private constructor(
    private readonly _auth: GoogleAuth,
    url: string
  ) {
    this._http = new HttpService({
      name: 'Google Cloud KMS',
      url,
      headers: () => this._headers(),
      fetch: fetchTrusting()
    });
  }

  async wrapKey(key: Uint8Array, id: string): Promise<string> {
    keyOf(id);
    return toBase64(await this._exchange('encrypt', id, key));
  }

  async unwrapKey(wrapped: string, id: string): Promise<Uint8Array> {
    const [key, ciphertext] = [keyOf(id), fromBase64(wrapped)];
    if (!ciphertext) {
      throw refusal('key_wrong', quote(id));
    }
    return this._exchange('decrypt', key, ciphertext);
  }

  /** With a checksum each way: a wrapped key that was damaged on the way would be lost data. */
  private async _exchange(
    action: keyof typeof ACTIONS,
    id: string,
    bytes: Uint8Array
  ): Promise<Uint8Array> {
    const { sent, received, ifBad } = ACTIONS[action];
    for (let attempt = 0; attempt < CHECKSUM_ATTEMPTS; attempt++) {
      const reply = await this._http.request(`/v1/${id}:${action}`, {
        [sent]: toBase64(bytes),
        [`${sent}Crc32c`]: checksum(bytes)
      });
      const {
        [received]: text,
        [`${received}Crc32c`]: sum,
        error
      } = reply.body;
      const result =
        reply.status === 200 && typeof text === 'string' && fromBase64(text);
      if (!result) {
        if (/checksum.*_crc32c/.test(String(fieldsOf(error).message))) {
          continue;
        }
        throw projectFault(reply) ?? this._explain(reply, id, ifBad);
      }
      // Google always sends them. An emulator may know nothing of checksums.
      const isIntact =
        sum === undefined
          ? !this._http.origin.endsWith('.googleapis.com')
          : Number(sum) === Number(checksum(result)) &&
            (action === 'decrypt' ||
              reply.body.verifiedPlaintextCrc32c === true);
      if (isIntact) {
        return result;
      }
    }
    throw new KmsError(
      'kms_failed',
      `The CRC32C checksums of Google Cloud KMS did not match for the key ${quote(id)}, so its answers were discarded. Check the network and any proxy, then try again.`
    );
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
