import { fromBase64, toBase64 } from '../bytes.js';
import { ConfigError, KeyAccessError, type SealError } from '../errors.js';
import { isRecord } from '../json.js';
import { quote, quoteTyped } from '../names.js';
import type { IKmsClient, IKmsConnection } from './client.js';
import {
  DEFAULT_RETRIES,
  HttpService,
  pathSegment,
  requireToken,
  type IReply
} from './http.js';

const TRANSIENT_STATUSES = [412, 429, 500, 502, 503];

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
  private readonly _existingKeys = new Set<string>();

  constructor(
    { url, instanceId = 'transit', token }: IKmsConnection,
    retries = DEFAULT_RETRIES
  ) {
    if (url === undefined) {
      throw new ConfigError('Vault needs an address. Set kms.instance.url.');
    }
    const headers = { 'X-Vault-Token': requireToken('Vault', token) };
    this._http = new HttpService(
      'Vault',
      url,
      headers,
      status => TRANSIENT_STATUSES.includes(status),
      retries
    );
    // A namespace goes before the mount, as CORS does not allow its header by default.
    this._mount = instanceId
      .replace(/^\/+|\/+$/g, '')
      .split('/')
      .map(pathSegment)
      .join('/');
  }

  async wrapKey(key: Uint8Array, masterKeyId: string): Promise<string> {
    await this._refuseToCreate(masterKeyId);
    const reply = await this._call('encrypt', masterKeyId, {
      plaintext: toBase64(key)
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

  /** Encrypting under an unknown name creates that key, if the token may. */
  private async _refuseToCreate(masterKeyId: string): Promise<void> {
    if (this._existingKeys.has(masterKeyId)) {
      return;
    }
    const reply = await this._call('keys', masterKeyId);
    if (reply.status === 403) {
      if (await this._mayCreate(masterKeyId)) {
        await this._probeByDecrypting(masterKeyId);
      }
    } else if (reply.status !== 200) {
      throw await this._explain(reply, masterKeyId);
    }
    this._existingKeys.add(masterKeyId);
  }

  private async _mayCreate(masterKeyId: string): Promise<boolean> {
    const path = `${decodeURIComponent(this._mount)}/encrypt/${masterKeyId}`;
    const { capabilities } = dataOf(
      await this._http.request('/v1/sys/capabilities-self', { paths: [path] })
    );
    return !Array.isArray(capabilities) || capabilities.includes('create');
  }

  /** Decrypting creates nothing, and its complaint tells a missing key from a bad ciphertext. */
  private async _probeByDecrypting(masterKeyId: string): Promise<void> {
    const reply = await this._call('decrypt', masterKeyId, {
      ciphertext: 'vault:v1:'
    });
    const error = await this._explain(reply, masterKeyId);
    if (error.code === 'key_denied') {
      throw new KeyAccessError(
        'key_denied',
        `Vault denied the token a check that the key ${quoteTyped(masterKeyId)} exists, and a mistyped name could create one. Let the token read keys/<name>.`
      );
    }
    if (error.code !== 'key_wrong') {
      throw error;
    }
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
            `Vault denied this token access to ${key}. Ask for a policy that allows it, or use another token.`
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
      (reply.status === 400 && complains(reply, /key not found/))
    ) {
      return new KeyAccessError(
        'key_unknown',
        `Vault does not know ${key} under the mount ${quote(this._mount)}. Check the name and kms.instance.id, or create the key.`
      );
    }
    if (reply.status === 400) {
      const cause = complains(reply, /too old/)
        ? 'that version of it is retired. Lower its min_decryption_version, then rotate the file'
        : 'it is not the key that the file was written with. Check kms.instance.url and kms.instance.id';
      return new KeyAccessError(
        'key_wrong',
        `Vault could not use ${key}: ${cause}.`
      );
    }
    return this._http.failure(reply, masterKeyId);
  }

  /** Both cases are 403. Vault names a bad token in its reply; OpenBao has to be asked. */
  private async _tokenIsInvalid(reply: IReply): Promise<boolean> {
    return (
      complains(reply, /invalid token/) ||
      (await this._http.request('/v1/auth/token/lookup-self')).status === 403
    );
  }
}
