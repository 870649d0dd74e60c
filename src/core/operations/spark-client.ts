/** Which Java class wraps keys in Spark, and the options that it needs. */
import { bytesToHex } from '@noble/hashes/utils.js';

import { textOf, toBase64 } from '../bytes.js';
import { randomBytes } from '../crypto/provider.js';
import { ConfigError } from '../errors.js';
import type { Hazards } from '../hazards.js';
import type { IJob } from '../job.js';
import { chooseClient } from '../keys/routing.js';
import type { IKmsLocation } from '../kms/client.js';
import { isKeyProtectUrl } from '../kms/key-protect.js';
import { quote, quoteTyped } from '../names.js';
import { formatKeyList } from '../properties/key-list.js';
import { secretReference, type Layer } from '../properties/normalize.js';

type Classes = Record<string, string | undefined>;

const OUR_PACKAGE = 'parquetseal.';
const OUR_CLASSES: Classes = {
  memory: `${OUR_PACKAGE}KeyListClient`,
  vault: `${OUR_PACKAGE}VaultClient`,
  keyprotect: `${OUR_PACKAGE}KeyProtectClient`,
  aws: `${OUR_PACKAGE}AwsKmsClient`
};
const TEST_CLASSES: Classes = {
  memory: 'org.apache.parquet.crypto.keytools.mocks.InMemoryKMS',
  vault: 'org.apache.parquet.crypto.keytools.samples.VaultClient'
};

/** What the jar reads as the core does: no other encoding, quotes or JSON. */
const PLAIN_TEXT = /^(#.*|[\w\s,;:+/=.@-]*)$/;

export interface ISparkClient {
  className: string;
  /** The call's properties, before their secrets were fetched. */
  given: Layer;
  /** Variables that Spark's driver lacks, or has with another value. */
  unknownVariables: string[];
  /** For a read: the service that the files name. */
  stored?: IKmsLocation;
}

/** The classes that could serve, best first. A class of the user's own comes before ours. */
export function javaClients(job: IJob): string[] {
  const configured = job.settings['kms.client.class'] ?? '';
  const client = chooseClient(job);
  const isOwn = configured.includes('.') && configured !== TEST_CLASSES[client];
  const names = [
    isOwn && configured,
    OUR_CLASSES[client],
    !isOwn && TEST_CLASSES[client]
  ].filter(name => typeof name === 'string');
  if (names.length === 0) {
    throw new ConfigError(
      `Spark has no Java class for the KMS client ${quoteTyped(client)}. Set kms.client.class to the full name of yours.`
    );
  }
  return names;
}

function isPlainText(bytes: Uint8Array | null): boolean {
  return (
    bytes !== null &&
    textOf(bytes)
      .replace(/^\ufeff/, '')
      .split(/\r?\n/)
      .every(line => PLAIN_TEXT.test(line))
  );
}

/** A secret's reference where Spark can follow it, and otherwise its value. */
async function secretOption(
  job: IJob,
  { given, unknownVariables }: ISparkClient,
  hazards: Hazards,
  name: 'key.list' | 'key.access.token' | 'seal.keyprotect.api.key',
  value: string | undefined
): Promise<string | undefined> {
  const reference = secretReference(given[name]);
  const isMixed =
    name === 'key.list' && job.settings['seal.keyring'] !== undefined;
  if (!reference || isMixed || !job.settings['seal.spark.references']) {
    return value;
  }
  const obstacle =
    reference.kind === 'env' && unknownVariables.includes(reference.name)
      ? `${quote(reference.name)} was set after Spark started`
      : !isPlainText(await job.readSecret(reference.kind, reference.name)) &&
        'it is not in the plain form that Spark reads';
  hazards.add(
    obstacle &&
      `The value of ${name} travels in Spark's options, as ${obstacle}. To accept that, set seal.spark.references=false.`
  );
  return obstacle ? value : `${reference.kind}:${reference.name}`;
}

export async function clientOptions(
  job: IJob,
  client: ISparkClient,
  hazards: Hazards
): Promise<Record<string, string | undefined>> {
  const { settings, olderKeys = [] } = job;
  const { className, stored } = client;
  const service = chooseClient(job);
  const list =
    service === 'memory' && settings['key.list']
      ? formatKeyList(settings['key.list'])
      : undefined;
  // parquet-java caches clients and keys by token. A new one keeps other jobs' out.
  const scope = bytesToHex(randomBytes(8));
  if (!className.startsWith(OUR_PACKAGE)) {
    return {
      'kms.client.class': className,
      ...(list && { 'key.list': list, 'key.access.token': scope })
    };
  }
  const secret = secretOption.bind(null, job, client, hazards);
  const versions = [
    list,
    ...olderKeys.map(({ id, key }) => `${id}:${toBase64(key)}`)
  ].join(', ');
  const trustsStored =
    settings['kms.instance.url'] === 'DEFAULT' &&
    service === 'keyprotect' &&
    isKeyProtectUrl(stored?.url);
  const usesToken = service === 'vault' || service === 'keyprotect';
  return {
    'kms.client.class': className,
    'key.access.token': scope,
    ...(list && { 'key.list': await secret('key.list', versions) }),
    ...(trustsStored && { 'kms.instance.url': stored?.url }),
    ...(usesToken && {
      'seal.key.access.token': await secret(
        'key.access.token',
        settings['key.access.token']
      ),
      'seal.vault.namespace': job.vaultNamespace
    }),
    ...(service === 'keyprotect' && {
      'seal.keyprotect.api.key': await secret(
        'seal.keyprotect.api.key',
        settings['seal.keyprotect.api.key']
      ),
      'seal.keyprotect.iam.url': settings['seal.keyprotect.iam.url']
    }),
    ...(service === 'aws' && { 'seal.aws.region': await awsRegion(job) })
  };
}

async function awsRegion({ readSecret }: IJob): Promise<string | undefined> {
  const bytes =
    (await readSecret('env', 'AWS_REGION')) ??
    (await readSecret('env', 'AWS_DEFAULT_REGION'));
  return bytes ? textOf(bytes) : undefined;
}
