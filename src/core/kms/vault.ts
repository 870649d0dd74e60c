import { fromBase64, toBase64 } from '../bytes.js';
import { ConfigError, KeyAccessError, type SealError } from '../errors.js';
import { isRecord } from '../json.js';
import { quote, quoteTyped } from '../names.js';
import type { IKmsClient, IKmsConnection, IServiceContext } from './client.js';
import {
  DEFAULT_RETRIES,
  HttpService,
  pathSegment,
  requireToken,
  type IReply
} from './http.js';

const TRANSIENT_STATUSES = [412, 429, 500, 502, 503];
/** Encrypting under an unknown name creates a key of the type given. With this one, it cannot. */
const NO_SUCH_TYPE = 'none';

/** Vault answers 400 for all of these. */
const REFUSALS = [
  [/soft-deleted/, 'key_deleted', 'it is soft-deleted. Restore it'],
  [
    /missing 'context'|derivation|convergent/,
    'key_unsuitable',
    'it is a derived key, which needs a context. Use a key that was made without derived=true'
  ],
  [
    /not supported for key type|does not support/,
    'key_unsuitable',
    'it is a key for signing, not for encryption. Use one of the type aes256-gcm96'
  ],
  [
    /too old/,
    'key_wrong',
    'that version of it is retired. Lower its min_decryption_version, then rotate the file'
  ],
  [
    /invalid ciphertext|cipher: |decryption error|too new|invalid key version/,
    'key_wrong',
    'it is not the key that the file was written with. Check kms.instance.url and kms.instance.id'
  ]
] as const;

function dataOf({ status, body }: IReply): Record<string, unknown> {
  return status === 200 && isRecord(body.data) ? body.data : {};
}

function complains(reply: IReply, about: RegExp): boolean {
  return about.test(JSON.stringify(reply.body.errors ?? ''));
}

/** The Transit engine of HashiCorp Vault or OpenBao. The instance id is its mount. */
export class VaultKms implements IKmsClient {
  private readonly _http: HttpService;
  private readonly _mount: string;

  constructor(
    { url, instanceId = 'transit', token }: IKmsConnection,
    retries = DEFAULT_RETRIES,
    { kmsPlatform, vaultNamespace }: Partial<IServiceContext> = {}
  ) {
    if (url === undefined) {
      throw new ConfigError(
        'Vault needs an address. Set kms.instance.url, or VAULT_ADDR.'
      );
    }
    const headers = { 'X-Vault-Token': requireToken('Vault', token) };
    this._http = new HttpService({
      name: 'Vault',
      url,
      headers: async () => headers,
      isTransient: status => TRANSIENT_STATUSES.includes(status),
      retries,
      fetch: kmsPlatform?.fetchTrusting('VAULT_CACERT')
    });
    // A namespace goes before the mount, as CORS does not allow its header by default.
    const steps = (path = ''): string[] =>
      path.replace(/^\/+|\/+$/g, '').split('/');
    const own = steps(instanceId);
    const namespace =
      own.length === 1 ? steps(vaultNamespace).filter(Boolean) : [];
    this._mount = [...namespace, ...own].map(pathSegment).join('/');
  }

  async wrapKey(key: Uint8Array, masterKeyId: string): Promise<string> {
    const reply = await this._call('encrypt', masterKeyId, {
      plaintext: toBase64(key),
      type: NO_SUCH_TYPE
    });
    const { ciphertext } = dataOf(reply);
    if (typeof ciphertext !== 'string') {
      throw await this._explain(reply, masterKeyId);
    }
    return ciphertext;
  }

  async unwrapKey(
    wrappedKey: string,
    masterKeyId: string
  ): Promise<Uint8Array> {
    const reply = await this._call('decrypt', masterKeyId, {
      ciphertext: wrappedKey
    });
    const { plaintext } = dataOf(reply);
    const key =
      typeof plaintext === 'string' ? fromBase64(plaintext) : undefined;
    if (!key) {
      throw await this._explain(reply, masterKeyId);
    }
    return key;
  }

  versionOf(wrappedKey: string): string | undefined {
    return /^vault:(v\d+):/.exec(wrappedKey)?.[1];
  }

  async listKeys(): Promise<string[]> {
    const reply = await this._http.request(`/v1/${this._mount}/keys?list=true`);
    const { keys } = dataOf(reply);
    if (Array.isArray(keys)) {
      return keys.map(String);
    }
    if (reply.status === 404 && !complains(reply, /no handler/)) {
      return [];
    }
    throw await this._explain(reply);
  }

  private _call(
    action: string,
    masterKeyId: string,
    body?: object
  ): Promise<IReply> {
    return this._http.request(
      `/v1/${this._mount}/${action}/${pathSegment(masterKeyId)}`,
      body
    );
  }

  private async _explain(
    reply: IReply,
    masterKeyId?: string
  ): Promise<SealError> {
    const key =
      masterKeyId === undefined
        ? 'its list of keys'
        : `the key ${quoteTyped(masterKeyId)}`;
    if (reply.status === 403) {
      return (await this._tokenIsInvalid(reply))
        ? new KeyAccessError(
            'token_invalid',
            'Vault does not accept the token: it has expired or is not valid. Get a new one and set key.access.token.'
          )
        : new KeyAccessError(
            'key_denied',
            `Vault denied this token access to ${key}. Ask for a policy that allows it, or use another token.${masterKeyId === undefined ? '' : ' A mistyped name is denied too.'}`
          );
    }
    if (complains(reply, /no handler/)) {
      return new KeyAccessError(
        'key_unknown',
        `Vault has no Transit engine at the mount ${quote(this._mount)}. Check kms.instance.id.`
      );
    }
    if (
      reply.status === 404 ||
      (reply.status === 400 &&
        complains(reply, /key not found|unknown key type/))
    ) {
      return new KeyAccessError(
        'key_unknown',
        `Vault does not know ${key} under the mount ${quote(this._mount)}. Check the name and kms.instance.id, or create the key.`
      );
    }
    const refusal = REFUSALS.find(([words]) => complains(reply, words));
    return refusal
      ? new KeyAccessError(
          refusal[1],
          `Vault could not use ${key}: ${refusal[2]}.`
        )
      : this._http.failure(reply, masterKeyId);
  }

  /** Both cases are 403. Newer Vaults name a bad token; others are asked what needs no policy. */
  private async _tokenIsInvalid(reply: IReply): Promise<boolean> {
    return (
      complains(reply, /invalid token/) ||
      (await this._http.request('/v1/sys/internal/ui/mounts')).status === 403
    );
  }
}
