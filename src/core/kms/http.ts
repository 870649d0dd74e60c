import {
  ConfigError,
  isSealError,
  KeyAccessError,
  KmsError
} from '../errors.js';
import { fieldsOf, parseObject } from '../json.js';
import { quote, quoteTyped } from '../names.js';

export interface IRetryPolicy {
  attempts: number;
  timeoutMs: number;
  firstDelayMs: number;
  /** The waits that a service advises when it throttles, unless its reply names one. */
  throttledDelaysMs?: readonly number[];
}

export const DEFAULT_RETRIES: IRetryPolicy = {
  attempts: 4,
  timeoutMs: 10_000,
  firstDelayMs: 200
};

export interface IReply {
  status: number;
  body: Record<string, unknown>;
  headers: Headers;
}

const LONGEST_DELAY_MS = 5000;

/** An id from a file, as exactly one segment of a path. */
export function pathSegment(id: string): string {
  // URL parsers resolve these even when they are percent-encoded.
  if (/^\.{0,2}$/.test(id) || /\p{Surrogate}/u.test(id)) {
    throw new KeyAccessError(
      'key_unknown',
      `${quote(id)} cannot be the name of a key or a mount. Check the file's origin.`
    );
  }
  return encodeURIComponent(id);
}

export function requireToken(
  service: string,
  token: string | undefined
): string {
  if (token === undefined) {
    throw new KeyAccessError(
      'key_missing',
      `${service} needs a token. Set key.access.token, or connect in the key panel.`
    );
  }
  // fetch would put an invalid header's value into its own error.
  if (!/^[\x20-\x7e]+$/.test(token)) {
    throw new ConfigError(
      'key.access.token holds a line break or a character that no token has. Copy it again.'
    );
  }
  return token;
}

function parseBaseUrl(url: string): URL {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (
    !parsed ||
    !/^https?:$/.test(parsed.protocol) ||
    parsed.username ||
    parsed.password
  ) {
    throw new ConfigError(
      'kms.instance.url must be an http:// or https:// address without credentials.'
    );
  }
  return parsed;
}

/** Why TLS refused a server, if that is what failed. */
function certificateFault(error: unknown): string | undefined {
  const { code, cause } = fieldsOf(error);
  return typeof code === 'string' && /CERT|_VERIFY_|_ISSUER/.test(code)
    ? code
    : cause
      ? certificateFault(cause)
      : undefined;
}

/** For a request that got no answer. */
export function unreachable(where: string, error: unknown): KmsError {
  const fault = certificateFault(error);
  const how = isTimeout(error) ? 'did not answer in time' : 'is unreachable';
  return new KmsError(
    'kms_unreachable',
    fault
      ? `${where} has a certificate that is not trusted (${fault}). Check the address, and name your certificate authority's file in NODE_EXTRA_CA_CERTS, or for Vault in VAULT_CACERT.`
      : `${where} ${how}. Check kms.instance.url, the network and any proxy.`
  );
}

export function throttled(service: string): KmsError {
  return new KmsError(
    'kms_throttled',
    `${service} is throttling requests. Wait and try again, keep double.wrapping on, or raise its quota.`
  );
}

function isTimeout(error: unknown): boolean {
  return error instanceof Error && error.name === 'TimeoutError';
}

export function isUsuallyTransient(status: number): boolean {
  return status === 429 || (status >= 500 && status !== 501);
}

/** How long to wait for the next attempt; `undefined` after the last. */
function delayAfter(
  { attempts, firstDelayMs, throttledDelaysMs }: IRetryPolicy,
  attempt: number,
  reply?: IReply
): number | undefined {
  const asked = 1000 * Number(reply?.headers.get('Retry-After') ?? NaN);
  if (reply?.status === 429 && throttledDelaysMs) {
    const advised = throttledDelaysMs.at(attempt - 1);
    return advised && asked >= 0
      ? Math.min(asked, Math.max(...throttledDelaysMs))
      : advised;
  }
  const backOff =
    firstDelayMs * 2 ** (attempt - 1) * (0.75 + Math.random() / 2);
  return attempt < attempts
    ? Math.min(Math.max(backOff, asked || 0), LONGEST_DELAY_MS)
    : undefined;
}

export interface IHttpOptions {
  name: string;
  url: string;
  /** Asked before each request, as a token may have to be renewed. */
  headers: () => Promise<Record<string, string>>;
  isTransient?: (status: number) => boolean;
  retries?: IRetryPolicy;
  fetch?: typeof fetch;
}

/** JSON over HTTP to one service, with time-outs and bounded retries. */
export class HttpService {
  readonly origin: string;
  private readonly _base: string;
  private readonly _retries: IRetryPolicy;

  constructor(private readonly _options: IHttpOptions) {
    const parsed = parseBaseUrl(_options.url);
    this.origin = parsed.origin;
    this._base = parsed.origin + parsed.pathname.replace(/\/+$/, '');
    this._retries = _options.retries ?? DEFAULT_RETRIES;
  }

  async request(
    path: string,
    body?: object,
    contentType = 'application/json'
  ): Promise<IReply> {
    const { fetch: send = fetch, isTransient = isUsuallyTransient } =
      this._options;
    const headers = await this._options.headers();
    for (let attempt = 1; ; attempt++) {
      let delay: number | undefined;
      try {
        const response = await send(this._base + path, {
          method: body ? 'POST' : 'GET',
          headers: body ? { ...headers, 'Content-Type': contentType } : headers,
          body:
            body instanceof URLSearchParams
              ? body
              : body && JSON.stringify(body),
          // The token must not follow a redirect to another host.
          redirect: 'manual',
          cache: 'no-store',
          signal: AbortSignal.timeout(this._retries.timeoutMs)
        });
        const reply = {
          status: response.status,
          body: parseObject(await response.text()) ?? {},
          headers: response.headers
        };
        delay = isTransient(reply.status)
          ? delayAfter(this._retries, attempt, reply)
          : undefined;
        if (delay === undefined) {
          return reply;
        }
      } catch (error) {
        if (isSealError(error)) {
          throw error;
        }
        delay = delayAfter(this._retries, attempt);
        if (
          delay === undefined ||
          certificateFault(error) ||
          (isTimeout(error) && attempt > 1)
        ) {
          throw await this._unreachable(error);
        }
      }
      await new Promise(resolve => setTimeout(resolve, delay));
    }
  }

  /** The error for a reply that has no meaning of its own. Its body may echo secrets, so it stays out. */
  failure({ status }: IReply, masterKeyId?: string): KmsError {
    if (status === 429) {
      return throttled(this._options.name);
    }
    const subject =
      masterKeyId === undefined
        ? ''
        : ` for the key ${quoteTyped(masterKeyId)}`;
    // Browsers report an unfollowed redirect as status 0.
    const what =
      status === 0 || (status >= 300 && status < 400)
        ? 'a redirect, which the token does not follow. Set kms.instance.url to the active server'
        : status < 300
          ? 'something other than the expected JSON. Check kms.instance.url'
          : `status ${status}. Check that it is healthy and unsealed, then try again`;
    return new KmsError(
      'kms_failed',
      `${this._options.name} at ${this.origin} answered the request${subject} with ${what}.`
    );
  }

  private async _unreachable(error: unknown): Promise<KmsError> {
    const where = `${this._options.name} at ${this.origin}`;
    if (!isTimeout(error) && (await this._answersWithoutCors())) {
      return new KmsError(
        'kms_blocked',
        `${where} answers, but the browser blocked it under CORS. Allow the origin ${globalThis.origin} there, or give the token to the kernel.`
      );
    }
    return unreachable(where, error);
  }

  /** A browser hides why a request failed. An opaque one, without the token, tells CORS from a dead server. */
  private async _answersWithoutCors(): Promise<boolean> {
    if (!('origin' in globalThis)) {
      return false;
    }
    const probe = fetch(`${this._base}/`, {
      mode: 'no-cors',
      cache: 'no-store',
      signal: AbortSignal.timeout(this._retries.timeoutMs)
    });
    return probe.then(
      () => true,
      () => false
    );
  }
}
