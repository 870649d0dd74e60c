import { fromBase64, toBase64 } from '../bytes.js';
import { ConfigError, KeyAccessError, type SealError } from '../errors.js';
import { isRecord } from '../json.js';
import { quoteTyped } from '../names.js';
import type { IKmsClient, IKmsConnection, IServiceContext } from './client.js';
import {
  DEFAULT_RETRIES,
  HttpService,
  pathSegment,
  requireToken,
  type IReply
} from './http.js';
import { IamTokens } from './ibm-iam.js';

const OWN_HOST =
  /^((private\.)?[a-z0-9-]+\.kms\.cloud\.ibm\.com|[a-z0-9-]+\.api\.[a-z0-9-]+\.kms\.appdomain\.cloud)$/;
const ACTION_TYPE = 'application/vnd.ibm.kms.key_action+json';
const PAGE_SIZE = 200;
const MOST_PAGES = 100;

/** Whether an address is one of IBM's own, to which an IAM token may safely go. */
export function isKeyProtectUrl(url: string | undefined): boolean {
  const parsed =
    url !== undefined && URL.canParse(url) ? new URL(url) : undefined;
  return parsed?.protocol === 'https:' && OWN_HOST.test(parsed.host);
}

function says(reply: IReply, words: RegExp): boolean {
  return words.test(JSON.stringify(reply.body.resources ?? ''));
}

/** 401 also stands for a missing role, and a token that cannot be parsed gets 400. */
function refusesToken(reply: IReply): boolean {
  return [401, 403].includes(reply.status)
    ? says(reply, /expired|token is (not valid|invalid)|invalid.token/i)
    : says(reply, /BEARER_SUB_EXTRACTION_ERR/);
}

/** IBM Key Protect, API v2. A master key id is a root key's id or alias. */
export class KeyProtectKms implements IKmsClient {
  private readonly _http: HttpService;
  private readonly _iam?: IamTokens;

  constructor(
    { url, instanceId, token }: IKmsConnection,
    retries = DEFAULT_RETRIES,
    { settings, kmsPlatform }: Partial<IServiceContext> = {}
  ) {
    if (
      url === undefined ||
      instanceId === undefined ||
      !/^[\w:/.-]+$/.test(instanceId)
    ) {
      throw new ConfigError(
        'Key Protect needs an address and a valid instance id. Set kms.instance.url and kms.instance.id.'
      );
    }
    const network = { retries, fetch: kmsPlatform?.fetchTrusting() };
    const apiKey = settings?.['seal.keyprotect.api.key'];
    if (settings && apiKey !== undefined) {
      this._iam = new IamTokens(apiKey, {
        ...network,
        url: settings['seal.keyprotect.iam.url']
      });
    } else {
      requireToken('Key Protect', token);
    }
    this._http = new HttpService({
      ...network,
      name: 'Key Protect',
      url: url.replace(/\/api\/v2(\/keys)?\/?$/, ''),
      headers: async () => ({
        Accept: 'application/json',
        Authorization: `Bearer ${((await this._iam?.current()) ?? token ?? '').replace(/^Bearer\s+/i, '')}`,
        'Bluemix-Instance': instanceId
      })
    });
  }

  async wrapKey(key: Uint8Array, masterKeyId: string): Promise<string> {
    const reply = await this._act('wrap', masterKeyId, {
      plaintext: toBase64(key)
    });
    if (reply.status !== 200 || typeof reply.body.ciphertext !== 'string') {
      throw this._explain(reply, masterKeyId);
    }
    return reply.body.ciphertext;
  }

  async unwrapKey(
    wrappedKey: string,
    masterKeyId: string
  ): Promise<Uint8Array> {
    const reply = await this._act('unwrap', masterKeyId, {
      ciphertext: wrappedKey
    });
    const { plaintext } = reply.body;
    const key =
      reply.status === 200 && typeof plaintext === 'string'
        ? fromBase64(plaintext)
        : undefined;
    if (!key) {
      throw this._explain(reply, masterKeyId);
    }
    return key;
  }

  async listKeys(): Promise<string[]> {
    const ids: string[] = [];
    for (
      let page = 0;
      page < MOST_PAGES && ids.length === page * PAGE_SIZE;
      page++
    ) {
      const reply = await this._http.request(
        `/api/v2/keys?limit=${PAGE_SIZE}&offset=${ids.length}&extractable=false&state=1`
      );
      if (reply.status !== 200) {
        throw this._explain(reply);
      }
      const keys: unknown[] = Array.isArray(reply.body.resources)
        ? reply.body.resources
        : [];
      ids.push(...keys.filter(isRecord).map(key => String(key.id)));
    }
    return ids;
  }

  private async _act(
    action: string,
    masterKeyId: string,
    body: object
  ): Promise<IReply> {
    const path = `/api/v2/keys/${pathSegment(masterKeyId)}/actions/${action}`;
    const reply = await this._http.request(path, body, ACTION_TYPE);
    if (!this._iam || !refusesToken(reply)) {
      return reply;
    }
    this._iam.forget();
    return this._http.request(path, body, ACTION_TYPE);
  }

  private _explain(reply: IReply, masterKeyId?: string): SealError {
    const key =
      masterKeyId === undefined
        ? 'its list of keys'
        : `the key ${quoteTyped(masterKeyId)}`;
    if (refusesToken(reply)) {
      return new KeyAccessError(
        'token_invalid',
        'Key Protect does not accept the token: it has expired or is not valid. IAM tokens last an hour; get a new one, or set seal.keyprotect.api.key.'
      );
    }
    if (says(reply, /KEY_EXPIRED_ERR/)) {
      return new KeyAccessError(
        'key_disabled',
        `In Key Protect, ${key} has expired. Use another key, or ask its manager.`
      );
    }
    if (says(reply, /KEY_ROOT_REQ_ERR/)) {
      return new KeyAccessError(
        'key_unsuitable',
        `In Key Protect, ${key} is a standard key. Use a root key.`
      );
    }
    switch (reply.status) {
      case 401:
      case 403:
        return new KeyAccessError(
          'key_denied',
          `Key Protect denied this token access to ${key}. Ask for a role that allows it, and check kms.instance.id.`
        );
      case 404:
        return new KeyAccessError(
          'key_unknown',
          `Key Protect does not know ${key}. Check the id and kms.instance.id.`
        );
      case 409:
        return new KeyAccessError(
          'key_denied',
          `In Key Protect, ${key} is not active. Enable it.`
        );
      case 410:
        return new KeyAccessError(
          'key_unknown',
          `In Key Protect, ${key} was deleted. Restore it, if that is still possible.`
        );
      case 400:
        return new KeyAccessError(
          'key_unsuitable',
          `Key Protect refused the request for ${key}. Check that it is a root key's id or alias, and check kms.instance.id.`
        );
      case 422:
        return new KeyAccessError(
          'key_wrong',
          `Key Protect could not use ${key}: it is not the one that the file was written with. Check kms.instance.id.`
        );
      default:
        return this._http.failure(reply, masterKeyId);
    }
  }
}
