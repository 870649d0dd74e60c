import { KeyAccessError } from '../errors.js';
import { HttpService, type IHttpOptions } from './http.js';

/** A token is renewed once this much of its life has passed. */
const USABLE_SHARE = 0.8;

interface IToken {
  value: string;
  renewAt: number;
}

/** Trades an IBM Cloud API key for IAM tokens. */
export class IamTokens {
  private readonly _http: HttpService;
  private _token?: IToken;
  private _renewal?: Promise<IToken>;

  constructor(
    private readonly _apiKey: string,
    options: Pick<IHttpOptions, 'url' | 'retries' | 'fetch'>
  ) {
    this._http = new HttpService({
      ...options,
      name: 'IBM Cloud IAM',
      headers: async () => ({ Accept: 'application/json' })
    });
  }

  async current(): Promise<string> {
    if (!this._token || Date.now() >= this._token.renewAt) {
      this._renewal ??= this._fetch().finally(
        () => (this._renewal = undefined)
      );
      this._token = await this._renewal;
    }
    return this._token.value;
  }

  forget(): void {
    this._token = undefined;
  }

  private async _fetch(): Promise<IToken> {
    const reply = await this._http.request(
      '/identity/token',
      new URLSearchParams({
        grant_type: 'urn:ibm:params:oauth:grant-type:apikey',
        apikey: this._apiKey
      }),
      'application/x-www-form-urlencoded'
    );
    const { access_token: value, expires_in: seconds } = reply.body;
    if (reply.status === 200 && typeof value === 'string') {
      return {
        value,
        renewAt: Date.now() + 1000 * USABLE_SHARE * (Number(seconds) || 0)
      };
    }
    throw [400, 401, 403].includes(reply.status)
      ? new KeyAccessError(
          'token_invalid',
          'IBM Cloud IAM does not accept the API key. Check seal.keyprotect.api.key, or make a new one.'
        )
      : this._http.failure(reply);
  }
}
