/** Azure Key Vault and Managed HSM. A master key id is `name` or `name/version`. */
import { base64urlnopad } from '@scure/base';

import { fromBase64, toBase64 } from '../../core/bytes.js';
import {
  ConfigError,
  KeyAccessError,
  type SealError
} from '../../core/errors.js';
import { fieldsOf } from '../../core/json.js';
import type { IKmsClient } from '../../core/kms/client.js';
import {
  DEFAULT_RETRIES,
  HttpService,
  isUsuallyTransient,
  type IReply
} from '../../core/kms/http.js';
import { quoteTyped } from '../../core/names.js';
import { fetchTrusting } from '../network.js';
import {
  audienceOf,
  AzureSignIn,
  notSignedInToAzure,
  type IAudience
} from './azure-sign-in.js';
import { refusalsOf } from './refusals.js';

const API = '?api-version=7.4';
const KEY_ID = /^([a-z0-9-]+)(?:\/([a-z0-9]+))?\/?$/i;
const ANY_VAULT = /^https?:\/\/[^/]+\/keys\//;
/** Ours starts with the key's version. That of Microsoft's Spark sample is bare base64. */
const WRAPPED = /^(?:azure:([a-z0-9]+):)?(.*)$/is;
const RETRIES = {
  ...DEFAULT_RETRIES,
  throttledDelaysMs: [1000, 2000, 4000, 8000, 16_000]
};

const refusal = refusalsOf('Azure Key Vault', {
  key_denied:
    'Ask for its wrap permission to write, or unwrap to read, and check the vault’s firewall.',
  key_disabled: 'Enable it, and check its dates.',
  key_deleted: 'Recover it, before it is purged.',
  key_unknown: 'Check its name, its version and kms.instance.url.',
  key_unsuitable: 'Use an RSA key that allows wrapping.',
  key_wrong:
    'For files of Microsoft’s Spark sample, set seal.azure.algorithm=RSA1_5.'
});

function bytesOf({ status, body }: IReply): Uint8Array | undefined {
  return status === 200 && typeof body.value === 'string'
    ? Uint8Array.from(Buffer.from(body.value, 'base64url'))
    : undefined;
}

export class AzureKms implements IKmsClient {
  private readonly _http: HttpService;
  private readonly _anonymous: HttpService;
  private readonly _signIn = new AzureSignIn();
  private _challenge?: Promise<IReply>;

  constructor(
    url: string | undefined,
    private readonly _algorithm: 'RSA-OAEP-256' | 'RSA1_5' = 'RSA-OAEP-256'
  ) {
    if (url === undefined) {
      throw new ConfigError(
        'Azure Key Vault needs its address. Set kms.instance.url, as in https://NAME.vault.azure.net.'
      );
    }
    const service = {
      name: 'Azure Key Vault',
      url,
      retries: RETRIES,
      fetch: fetchTrusting()
    };
    this._anonymous = new HttpService({
      ...service,
      headers: async () => ({})
    });
    this._http = new HttpService({
      ...service,
      headers: async () => ({
        Authorization: `Bearer ${await this._signIn.token(await this._audience())}`
      })
    });
  }

  async wrapKey(key: Uint8Array, id: string): Promise<string> {
    const { name, version } = this._parse(id);
    const isSample = this._algorithm === 'RSA1_5';
    if (isSample && !version) {
      throw new ConfigError(
        `With RSA1_5 a file records no version, and would stop opening once ${quoteTyped(name)} is rotated. Give the id as name/version.`
      );
    }
    const reply = await this._act(
      name,
      version,
      isSample ? 'encrypt' : 'wrapkey',
      key
    );
    const wrapped = bytesOf(reply);
    const used = /\/keys\/[^/]+\/([a-z0-9]+)$/i.exec(
      String(reply.body.kid)
    )?.[1];
    if (!wrapped || !used) {
      throw await this._explain(reply, name, 'key_unsuitable');
    }
    return isSample ? toBase64(wrapped) : `azure:${used}:${toBase64(wrapped)}`;
  }

  async unwrapKey(wrapped: string, id: string): Promise<Uint8Array> {
    // The key may have been restored into another vault since, and only the user's own is asked.
    const { name, version } = this._parse(id.replace(ANY_VAULT, ''));
    const [, recorded, encoded = ''] = WRAPPED.exec(wrapped) ?? [];
    const bytes = fromBase64(encoded);
    if (!bytes) {
      throw refusal('key_wrong', quoteTyped(name));
    }
    // A file alone must not choose RSA1_5, whose errors can give a key away.
    const isSample = this._algorithm === 'RSA1_5' && !recorded;
    const reply = await this._act(
      name,
      recorded ?? version,
      isSample ? 'decrypt' : 'unwrapkey',
      bytes
    );
    const key = bytesOf(reply);
    if (!key) {
      throw await this._explain(reply, name, 'key_wrong');
    }
    return key;
  }

  versionOf(wrapped: string): string {
    return WRAPPED.exec(wrapped)?.[1] ?? 'as in its id';
  }

  /** The portal's full identifier is taken too, if it lies in the user's own vault. */
  private _parse(id: string): { name: string; version?: string } {
    const start = `${this._http.origin}/keys/`;
    const [, name, version] =
      KEY_ID.exec(id.startsWith(start) ? id.slice(start.length) : id) ?? [];
    if (!name) {
      throw new KeyAccessError(
        'key_unknown',
        `${quoteTyped(id)} is no key of the vault at ${this._http.origin}. Give it as name or name/version.`
      );
    }
    return { name, version };
  }

  private _act(
    name: string,
    version: string | undefined,
    action: string,
    value: Uint8Array
  ): Promise<IReply> {
    return this._http.request(
      `/keys/${name}${version ? `/${version}` : ''}/${action}${API}`,
      {
        alg: action.endsWith('wrapkey') ? 'RSA-OAEP-256' : 'RSA1_5',
        value: base64urlnopad.encode(value)
      }
    );
  }

  /** Asked once, with neither a token nor a key, as Microsoft's client does. */
  private async _audience(): Promise<IAudience> {
    this._challenge ??= this._anonymous.request(`/keys${API}`);
    const reply = await this._challenge;
    if (isUsuallyTransient(reply.status)) {
      throw this._http.failure(reply);
    }
    return audienceOf(
      new URL(this._http.origin).hostname,
      reply.headers.get('WWW-Authenticate') ?? ''
    );
  }

  private async _explain(
    reply: IReply,
    name: string,
    ifBad: 'key_wrong' | 'key_unsuitable'
  ): Promise<SealError> {
    const key = quoteTyped(name);
    const words = JSON.stringify(fieldsOf(reply.body.error));
    switch (reply.status) {
      case 400:
        return refusal(ifBad, key);
      case 401:
        return notSignedInToAzure((await this._audience()).tenantId);
      case 403:
        return refusal(
          /KeyDisabled|(disabled|expired|not.yet.valid) key/i.test(words)
            ? 'key_disabled'
            : /KeyOperationForbidden|not permitted on this key/i.test(words)
              ? 'key_unsuitable'
              : 'key_denied',
          key
        );
      case 404: {
        const deleted = await this._http.request(`/deletedkeys/${name}${API}`);
        return refusal(
          deleted.status === 200 ? 'key_deleted' : 'key_unknown',
          key
        );
      }
      default:
        return this._http.failure(reply, name);
    }
  }
}
