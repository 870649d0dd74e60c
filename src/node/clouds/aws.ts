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
import { throttled } from '../../core/kms/http.js';
import { quote, quoteTyped } from '../../core/names.js';
import { handle } from './aws-http.js';
import { notSignedIn, refusalsOf, type Refusal } from './refusals.js';

const ARN =
  /^arn:[\w-]+:kms:([a-z]{2,4}(?:-[a-z]+)+-\d+):\d+:(?:key|alias)\/[\w/:-]+$/;
const ALIAS = /(?:^|:)alias\//;
const MULTI_REGION = /^arn:.*:key\/mrk-/;
/** Regions that other operators run, with other accounts. */
const OTHER_PARTITION = /^(cn|us-gov|\w+-iso\w?|eusc)-/;
const NOT_SIGNED_IN =
  /CredentialsProvider|TokenProvider|ExpiredToken|UnrecognizedClient|InvalidClientTokenId|Signature|MissingAuthentication/;
const THROTTLED = /Throttl|LimitExceeded|TooManyRequests/;
const SIGN_IN = 'Run aws sso login, or set AWS_PROFILE.';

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
  key_wrong: 'Check that the file is from this account and this service.'
});

function explain(error: unknown, key: string): unknown {
  const name = String(fieldsOf(error).name);
  const known = REFUSALS.find(([words]) =>
    words.test(`${name} ${messageOf(error)}`)
  );
  if (isSealError(error)) {
    return error;
  }
  if (NOT_SIGNED_IN.test(name)) {
    return notSignedIn('AWS', SIGN_IN);
  }
  if (THROTTLED.test(name)) {
    return throttled('AWS KMS');
  }
  return known
    ? refusal(known[1], key)
    : new KmsError(
        'kms_failed',
        `AWS KMS failed with ${quote(name)} for the key ${key}. Check the key and kms.instance.url, then try again.`
      );
}

/** Apart from the request, as STS refuses a role in the words in which KMS refuses a key. */
async function signIn(client: KMSClient): Promise<void> {
  try {
    await client.config.credentials();
  } catch (error) {
    const name = String(fieldsOf(error).name);
    if (isSealError(error)) {
      throw error;
    }
    throw THROTTLED.test(name)
      ? throttled('AWS STS')
      : notSignedIn(
          'AWS',
          name.startsWith('AccessDenied')
            ? 'Your role could not be assumed: check its ARN, and that its trust policy names you.'
            : SIGN_IN
        );
  }
}

/** Without an id, AWS uses whichever key the ciphertext names, in any account. */
async function decrypt(
  client: KMSClient,
  blob: Uint8Array,
  id?: string
): Promise<{ key: Uint8Array; arn: string }> {
  const { Plaintext = new Uint8Array(), KeyId = '' } = await client.send(
    new DecryptCommand({ KeyId: id, CiphertextBlob: blob })
  );
  return { key: Plaintext, arn: KeyId };
}

/** After a manual rotation. A stranger's key must not pass for the alias, so it has to be in its account. */
async function decryptUnderFormerKey(
  client: KMSClient,
  blob: Uint8Array,
  alias: string
): Promise<Uint8Array> {
  const { arn } = await decrypt(client, blob);
  const id = arn.slice(arn.lastIndexOf('/') + 1);
  // AWS looks for a bare id, as for a bare alias, in the caller's own account.
  const account = alias.slice(0, alias.indexOf('alias/'));
  return (await decrypt(client, blob, account ? `${account}key/${id}` : id))
    .key;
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

  /** A multi-Region key is tried in the user's own region first, as the file's may be closed or gone. */
  async unwrapKey(wrapped: string, id: string): Promise<Uint8Array> {
    const region = MULTI_REGION.test(id) && (await this._ownRegion());
    const replica = region ? id.replace(/:kms:[^:]+/, `:kms:${region}`) : id;
    return replica === id
      ? this._unwrap(wrapped, id)
      : this._unwrap(wrapped, replica).catch(() => this._unwrap(wrapped, id));
  }

  private _unwrap(wrapped: string, id: string): Promise<Uint8Array> {
    return this._ask(id, async (client, key) => {
      const blob = fromBase64(wrapped);
      if (!blob) {
        throw refusal('key_wrong', key);
      }
      try {
        return (await decrypt(client, blob, id)).key;
      } catch (error) {
        const name = String(fieldsOf(error).name);
        // The alias may be gone, or name a new key that a reader of old files has no right to.
        if (
          !ALIAS.test(id) ||
          !/^(IncorrectKey|AccessDenied|NotFound)/.test(name)
        ) {
          throw error;
        }
        return decryptUnderFormerKey(client, blob, id).catch(
          (later: unknown) => {
            const isStranger = /^NotFound/.test(String(fieldsOf(later).name));
            throw name.startsWith('IncorrectKey') && !isStranger
              ? later
              : error;
          }
        );
      }
    });
  }

  private async _ask<T>(
    id: string,
    call: (client: KMSClient, key: string) => Promise<T>
  ): Promise<T> {
    const key = ARN.test(id) ? quote(id) : quoteTyped(id);
    try {
      const client = this._client(await this._regionOf(id, key));
      await signIn(client);
      return await call(client, key);
    } catch (error) {
      throw explain(error, key);
    }
  }

  /** An ARN may come from a file, so it chooses only among the regions of the user's own partition. */
  private async _regionOf(id: string, key: string): Promise<string> {
    const own = await this._ownRegion();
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

  private async _ownRegion(): Promise<string | undefined> {
    // Python's SDK and the command go by the second variable, which this SDK ignores.
    return (
      process.env.AWS_REGION ||
      process.env.AWS_DEFAULT_REGION ||
      this._profileRegion()
    );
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
