import { bytesToHex } from '@noble/hashes/utils.js';

import { remember, unique } from '../collections.js';
import { randomBytes } from '../crypto/provider.js';
import { ConfigError } from '../errors.js';
import { dotted, type ColumnName } from '../format/schema.js';
import type { IJob } from '../job.js';
import { assignKeys, footerKeyForWriting } from '../keys/assignment.js';
import { checkPartitioning } from '../keys/partitions.js';
import { chooseClient } from '../keys/routing.js';
import { checkKeysTravel } from '../keys/travel.js';
import { missingKey } from '../kms/memory.js';
import { quote, quoteTyped } from '../names.js';
import { fitsShortForm } from '../properties/column-keys.js';
import { formatKeyList } from '../properties/key-list.js';
import {
  notEncrypted,
  requiresEncryption,
  type Settings
} from '../properties/settings.js';
import {
  FACTORY_CLASS,
  PROPERTY_NAMES,
  type PropertyName
} from '../properties/table.js';
import { hazardsOfWriting } from './write.js';

const JAVA_CLIENTS: Record<string, string | undefined> = {
  memory: 'org.apache.parquet.crypto.keytools.mocks.InMemoryKMS',
  vault: 'org.apache.parquet.crypto.keytools.samples.VaultClient'
};

/** Spark would split a VARIANT into leaves that `column.keys` cannot foresee, and leave them plain. */
const NO_SHREDDING = {
  'spark.sql.variant.writeShredding.enabled': 'false',
  'spark.sql.variant.inferShreddingSchema': 'false'
};

export interface ISparkRequest {
  /** The leaves of the frame, without which struct, list and map columns cannot be expanded. */
  paths?: string[][];
  /** Given for a write, which is then checked as our own would be. */
  target?: string;
  partitionColumns?: string[];
  /** For a read: the master keys that the files name. */
  masterKeyIds?: string[];
  /** For a read: a file that turned out not to be encrypted. */
  plainFile?: string;
}

export interface ISparkPlan {
  options: Record<string, string>;
  notices: string[];
}

function javaClient(job: IJob): string {
  const configured = job.settings['kms.client.class'];
  const client = chooseClient(job);
  const className = configured?.includes('.')
    ? configured
    : JAVA_CLIENTS[client];
  if (className === undefined) {
    throw new ConfigError(
      `Spark has no Java class for the KMS client ${quoteTyped(client)}. Set kms.client.class to the full name of yours.`
    );
  }
  return className;
}

function checkKeysReachSpark(job: IJob, ids: readonly string[]): void {
  const { settings } = job;
  checkKeysTravel(job, "Spark's executors", ids);
  const absent =
    chooseClient(job) === 'memory'
      ? ids.find(id => !settings['key.list']?.has(id))
      : undefined;
  if (absent !== undefined) {
    throw missingKey(absent, [...(settings['key.list']?.keys() ?? [])]);
  }
}

function sparkColumnKeys(groups: Iterable<[string, ColumnName[]]>): string {
  return [...groups]
    .map(([id, columns]) => {
      const names = columns.map(dotted);
      const unfit = [id, ...names].find(name => !fitsShortForm(name));
      if (unfit !== undefined) {
        throw new ConfigError(
          `Spark's column.keys cannot hold the name ${quote(unfit)}. Rename it.`
        );
      }
      return `${id}:${names.join(',')}`;
    })
    .join(';');
}

function plainOptions(
  settings: Settings
): Partial<Record<PropertyName, string>> {
  const shared = PROPERTY_NAMES.filter(
    name => !/^(seal\.|parquet\.|new\.)/.test(name)
  );
  return Object.fromEntries(
    shared.flatMap(name => {
      const value = settings[name];
      return value === undefined ||
        value === 'DEFAULT' ||
        typeof value === 'object'
        ? []
        : [[name, String(value)]];
    })
  );
}

/** The settings in Spark's spelling. They hold the secrets in the clear, as Spark needs them. */
export function sparkOptions(
  job: IJob,
  {
    paths,
    target,
    partitionColumns = [],
    masterKeyIds,
    plainFile
  }: ISparkRequest
): ISparkPlan {
  const { settings } = job;
  if (
    settings['seal.aad.prefix'] !== undefined ||
    settings['seal.direct.keys']
  ) {
    throw new ConfigError(
      "Spark's key tools support neither seal.aad.prefix nor seal.direct.keys. Unset them, or do without Spark."
    );
  }
  if (plainFile !== undefined && requiresEncryption(settings, plainFile)) {
    throw notEncrypted(plainFile);
  }
  const footerKeyId = masterKeyIds
    ? undefined
    : footerKeyForWriting(settings, target ?? '');
  // Options without a frame or a target may be meant for reading.
  const isWrite = target !== undefined || paths !== undefined;
  const notices = isWrite
    ? hazardsOfWriting(job, target ?? '', footerKeyId).notices
    : [];
  if (footerKeyId === undefined && target !== undefined) {
    return { options: {}, notices };
  }
  checkPartitioning(settings, partitionColumns);
  const options = plainOptions(settings);
  const groups = new Map(
    paths ? [] : Object.entries(settings['column.keys'] ?? {})
  );
  const assigned =
    paths && footerKeyId !== undefined
      ? assignKeys(settings, paths, footerKeyId).columns
      : [];
  paths?.forEach((path, leaf) => {
    const id = assigned[leaf];
    if (typeof id === 'string') {
      remember(groups, id, () => []).push(path);
    }
  });
  checkKeysReachSpark(
    job,
    masterKeyIds ?? unique([footerKeyId ?? [], ...groups.keys()].flat())
  );
  if (groups.size > 0) {
    options['column.keys'] = sparkColumnKeys(groups);
  }
  options['kms.client.class'] = javaClient(job);
  if (settings['key.list'] && chooseClient(job) === 'memory') {
    options['key.list'] = formatKeyList(settings['key.list']);
    // parquet-java caches clients and keys by token. A new one keeps an earlier key list out.
    options['key.access.token'] = bytesToHex(randomBytes(8));
  }
  return {
    options: {
      'parquet.crypto.factory.class': FACTORY_CLASS,
      ...(groups.size > 0 && NO_SHREDDING),
      ...Object.fromEntries(
        Object.entries(options).map(([name, value]) => [
          `parquet.encryption.${name}`,
          value
        ])
      )
    },
    notices
  };
}
