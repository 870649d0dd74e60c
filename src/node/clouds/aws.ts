/** AWS KMS. It wraps as Amazon EMR's client does: the ciphertext in base64, with no context. */
import {
  DecryptCommand,
  EncryptCommand,
  KMSClient,
  type KMSClientConfig
} from '@aws-sdk/client-kms';

import { fromBase64, toBase64 } from '../../core/bytes.js';
import { remember } from '../../core/collections.js';
import {
  ConfigError,
  isSealError,
  KeyAccessError,
  KmsError,
  messageOf
} from '../../core/errors.js';
import { fieldsOf } from '../../core/json.js';
import type { IKmsClient } from '../../core/kms/client.js';
import {
  DEFAULT_RETRIES,
  throttled,
  unreachable
} from '../../core/kms/http.js';
import { quote, quoteTyped } from '../../core/names.js';
import { fetchTrusting } from '../network.js';
import { notSignedIn, refusalsOf, type Refusal } from './refusals.js';

const ARN =
  /^arn:[\w-]+:kms:([a-z]{2,4}(?:-[a-z]+)+-\d+):\d+:(?:key|alias)\/[\w/:-]+$/;
/** Regions that other operators run, with other accounts. */
const OTHER_PARTITION = /^(cn|us-gov|\w+-iso\w?|eusc)-/;
const NOT_SIGNED_IN =
  /CredentialsProvider|TokenProvider|ExpiredToken|UnrecognizedClient|InvalidClientTokenId|Signature|MissingAuthentication/;

const REFUSALS: [RegExp, Refusal][] = [
  [/^(AccessDenied|NotAuthorized)/, 'key_denied'],
  [/^KMSInvalidState.*(pending ?deletion|replica deletion)/is, 'key_deleted'],
  [/^(Disabled|KMSInvalidState)/, 'key_disabled'],
  [/^(NotFound|InvalidArn)/, 'key_unknown'],
  [/^InvalidKeyUsage/, 'key_unsuitable'],
  [/^(InvalidCiphertext|IncorrectKey)/, 'key_wrong']
];

const refusal = refusalsOf('AWS KMS', {
  key_denied: 'Ask for kms:Encrypt to write, or kms:Decrypt to read.',
  key_disabled: 'Enable it.',
  key_deleted: 'Cancel its deletion, then enable it.',
  key_unknown: 'Check the id, the account and AWS_REGION.',
  key_unsuitable: 'Use a symmetric key for encryption.',
  key_wrong: 'If that is an alias, point it back at the key that it named then.'
});

interface ISdkRequest {
  protocol: string;
  hostname: string;
  port?: number;
  path: string;
  query?: Record<string, string>;
  method: string;
  headers: Record<string, string>;
  body?: string;
}

/** The SDK's own handler knows neither the proxy variables nor AWS_CA_BUNDLE. */
async function handle(request: ISdkRequest): Promise<object> {
  const { protocol, hostname, port, path, query, method, headers, body } =
    request;
  const origin = `${protocol}//${hostname}${port ? `:${port}` : ''}`;
  const search = new URLSearchParams(query).toString();
  try {
    const response = await fetchTrusting('AWS_CA_BUNDLE')(
      origin + path + (search && `?${search}`),
      {
        method,
        headers,
        body,
        redirect: 'manual',
        signal: AbortSignal.timeout(DEFAULT_RETRIES.timeoutMs)
      }
    );
    return {
      response: {
        statusCode: response.status,
        headers: Object.fromEntries(
          response.headers as unknown as Iterable<[string, string]>
        ),
        body: new Uint8Array(await response.arrayBuffer())
      }
    };
  } catch (error) {
    // With `$retryable`, the SDK tries again.
    throw isSealError(error)
      ? error
      : Object.assign(unreachable(`AWS at ${origin}`, error), {
          $retryable: {}
        });
  }
}

function explain(error: unknown, key: string): unknown {
  const name = String(fieldsOf(error).name);
  const known = REFUSALS.find(([words]) =>
    words.test(`${name} ${messageOf(error)}`)
  );
  if (isSealError(error)) {
    return error;
  }
  if (NOT_SIGNED_IN.test(name)) {
    return notSignedIn('AWS', 'Run aws sso login, or set AWS_PROFILE.');
  }
  if (/Throttl|LimitExceeded|TooManyRequests/.test(name)) {
    return throttled('AWS KMS');
  }
  return known
    ? refusal(known[1], key)
    : new KmsError(
        'kms_failed',
        `AWS KMS failed with ${quote(name)} for the key ${key}. Check the key and kms.instance.url, then try again.`
      );
}

export class AwsKms implements IKmsClient {
  private readonly _clients = new Map<string | undefined, KMSClient>();

  constructor(private readonly _endpoint?: string) {}

  wrapKey(key: Uint8Array, id: string): Promise<string> {
    return this._ask(id, async client => {
      const answer = await client.send(
        new EncryptCommand({ KeyId: id, Plaintext: key })
      );
      return toBase64(answer.CiphertextBlob ?? new Uint8Array());
    });
  }

  unwrapKey(wrapped: string, id: string): Promise<Uint8Array> {
    return this._ask(id, async (client, key) => {
      const blob = fromBase64(wrapped);
      if (!blob) {
        throw refusal('key_wrong', key);
      }
      // Without the id, AWS would use whichever key the ciphertext names.
      const answer = await client.send(
        new DecryptCommand({ KeyId: id, CiphertextBlob: blob })
      );
      return answer.Plaintext ?? new Uint8Array();
    });
  }

  private async _ask<T>(
    id: string,
    call: (client: KMSClient, key: string) => Promise<T>
  ): Promise<T> {
    const key = ARN.test(id) ? quote(id) : quoteTyped(id);
    try {
      return await call(this._client(await this._regionOf(id, key)), key);
    } catch (error) {
      throw explain(error, key);
    }
  }

  /** An ARN may come from a file, so it chooses only among the regions of the user's own partition. */
  private async _regionOf(id: string, key: string): Promise<string> {
    // Python's SDK and the command go by the second variable, which this SDK ignores.
    const own =
      process.env.AWS_REGION ||
      process.env.AWS_DEFAULT_REGION ||
      (await this._profileRegion());
    const region = ARN.exec(id)?.[1] ?? own;
    if (!region) {
      throw new ConfigError(
        `AWS KMS needs a region for the key ${key}. Set AWS_REGION, or give its ARN.`
      );
    }
    if (
      OTHER_PARTITION.exec(region)?.[1] !== OTHER_PARTITION.exec(own ?? '')?.[1]
    ) {
      throw new KeyAccessError(
        'url_untrusted',
        `The key ${key} is in another partition of AWS, which was not contacted. If you sign in there, set AWS_REGION to its region.`
      );
    }
    return region;
  }

  private async _profileRegion(): Promise<string | undefined> {
    const { config } = this._client();
    // Only the search for credentials reads a profile anew.
    return config
      .region()
      .catch(() =>
        config
          .credentials()
          .catch(() => undefined)
          .then(() => new KMSClient().config.region())
      )
      .catch(() => undefined);
  }

  private _client(region?: string): KMSClient {
    return remember(
      this._clients,
      region,
      () =>
        new KMSClient({
          region,
          endpoint: this._endpoint,
          requestHandler: { handle },
          // Else profiles are read once, and a later sign-in goes unseen.
          ignoreCache: true
        } as KMSClientConfig)
    );
  }
}
