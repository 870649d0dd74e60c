import { remember, unique } from '../collections.js';
import { ConfigError } from '../errors.js';
import { dotted, type ColumnName } from '../format/schema.js';
import { Hazards } from '../hazards.js';
import type { IJob } from '../job.js';
import {
  assignKeys,
  FOOTER_KEY,
  footerKeyForWriting
} from '../keys/assignment.js';
import { checkPartitioning } from '../keys/partitions.js';
import { chooseClient, hasAnyKeys } from '../keys/routing.js';
import { checkKeysTravel } from '../keys/travel.js';
import { missingKey } from '../kms/memory.js';
import { quote } from '../names.js';
import { anyPartOf } from '../policy/binding.js';
import { describeRule, rulesFor } from '../policy/policy.js';
import { fitsShortForm } from '../properties/column-keys.js';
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
import { clientOptions, type ISparkClient } from './spark-client.js';
import { hazardsOfWriting } from './write.js';

/** Spark would split a VARIANT into leaves that `column.keys` cannot foresee, and leave them plain. */
const NO_SHREDDING = {
  'spark.sql.variant.writeShredding.enabled': 'false',
  'spark.sql.variant.inferShreddingSchema': 'false'
};

/** A session may ask for `_metadata`, where parquet-java puts every column's statistics in the clear. */
const NO_SUMMARY = { 'parquet.summary.metadata.level': 'NONE' };

const PLAIN_NOTICE =
  'Spark writes this frame WITHOUT encryption: set footer.key and column.keys, or uniform.key, to encrypt it.';

export interface ISparkRequest {
  client: ISparkClient;
  /** The leaves of the frame, without which struct, list and map columns cannot be expanded. */
  paths?: string[][];
  /** Given for a write, which is then checked as our own would be. */
  target?: string;
  partitionColumns?: string[];
  /** For a read: the master keys that the files name. */
  masterKeyIds?: string[];
  /** For a read: a file that turned out not to be encrypted. */
  plainFile?: string;
  /** Spark 3 ignores `complete.columns` without a word. */
  isSpark3?: boolean;
}

export interface ISparkPlan {
  options: Record<string, string>;
  notices: string[];
  /** Whether Spark will need the client at all. */
  usesKeys: boolean;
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

/** A rule's patterns need the frame's columns. */
async function unfollowedRule(job: IJob): Promise<string | undefined> {
  const rule = (await rulesFor(job, anyPartOf(''))).at(0);
  return (
    rule &&
    `These options do not follow ${describeRule(rule)}, so Spark may write its columns in PLAINTEXT. To write, pass frame=. To read, use read(output="spark").`
  );
}

function sparkColumnKeys(groups: Iterable<[string, ColumnName[]]>): string {
  return [...groups]
    .map(([id, columns]) => {
      const names = columns.map(dotted);
      // parquet-java takes every dot for a step into a struct.
      const steps = columns.filter(column => typeof column !== 'string').flat();
      const unfit =
        [id, ...names].find(name => !fitsShortForm(name)) ??
        steps.find(step => step.includes('.'));
      if (unfit !== undefined) {
        throw new ConfigError(
          unfit.startsWith('arn:')
            ? `Spark's column.keys cannot hold the ARN ${quote(unfit)}. Give the key's id or an alias.`
            : `Spark's column.keys cannot hold the name ${quote(unfit)}. Rename it, or cover it with uniform.key or, from Spark 4 on, complete.columns.`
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

/** The settings in Spark's spelling. They may hold secrets in the clear. */
export async function sparkOptions(
  job: IJob,
  {
    client,
    paths,
    target,
    partitionColumns = [],
    masterKeyIds,
    plainFile,
    isSpark3
  }: ISparkRequest
): Promise<ISparkPlan> {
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
  const hazards = isWrite
    ? hazardsOfWriting(job, target ?? '', footerKeyId, PLAIN_NOTICE)
    : new Hazards(job);
  if (!isWrite && !masterKeyIds) {
    hazards.add(await unfollowedRule(job));
  }
  if (footerKeyId === undefined && target !== undefined) {
    return { options: {}, notices: hazards.notices, usesKeys: false };
  }
  checkPartitioning(settings, partitionColumns);
  const options = plainOptions(settings);
  // parquet-java takes no fraction.
  options['cache.lifetime.seconds'] = String(
    Math.floor(settings['cache.lifetime.seconds'])
  );
  if (settings['uniform.key'] !== undefined) {
    // That key covers every column already, and parquet-java refuses the pair.
    options['complete.columns'] = 'false';
  }
  const groups = new Map(
    paths ? [] : Object.entries(settings['column.keys'] ?? {})
  );
  const assigned =
    paths && footerKeyId !== undefined
      ? assignKeys(settings, paths, footerKeyId).columns
      : [];
  const mustListAll =
    isSpark3 &&
    settings['complete.columns'] &&
    footerKeyId !== undefined &&
    settings['uniform.key'] === undefined;
  hazards.add(
    mustListAll &&
      !paths &&
      'Spark 3 ignores complete.columns, and leaves the unlisted columns plain. Pass frame=, so that they are listed.'
  );
  paths?.forEach((path, leaf) => {
    const id =
      mustListAll && assigned[leaf] === FOOTER_KEY
        ? footerKeyId
        : assigned[leaf];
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
  } else if (settings.rules) {
    // The frame has none of the rule's columns, and parquet-java takes no footer key alone.
    options['uniform.key'] = options['footer.key'];
    options['footer.key'] = options['complete.columns'] = undefined;
  }
  Object.assign(options, await clientOptions(job, client, hazards));
  return {
    options: {
      'parquet.crypto.factory.class': FACTORY_CLASS,
      ...(groups.size > 0 && NO_SHREDDING),
      ...(footerKeyId !== undefined && NO_SUMMARY),
      ...Object.fromEntries(
        Object.entries(options).flatMap(([name, value]) =>
          value === undefined ? [] : [[`parquet.encryption.${name}`, value]]
        )
      )
    },
    notices: hazards.notices,
    usesKeys: masterKeyIds ? masterKeyIds.length > 0 : hasAnyKeys(job)
  };
}
