import { concat, EMPTY, textOf, utf8 } from '../bytes.js';
import type { IFileIdentity } from '../crypto/modules.js';
import { randomBytes } from '../crypto/provider.js';
import { ConfigError } from '../errors.js';
import type { AesParameters } from '../format/structs.js';
import type { IJob } from '../job.js';
import { readingsOf } from '../properties/aad-prefix.js';
import { FOOTER_KEY, type IKeyAssignment } from './assignment.js';
import type { KnownKeys } from './file-keys.js';
import { formatMaterial, formatReference } from './material.js';
import { kmsLocation } from './routing.js';
import type { IExternalMaterial } from './sidecar.js';
import { KeyWrapper, type IDataKey } from './wrapper.js';

const FILE_ID_LENGTH = 8;

export interface IPlannedKey extends IDataKey {
  masterKeyId: string;
  metadata: Uint8Array;
}

/** Everything needed to seal one file: its identity and its fresh keys. */
export interface IEncryptionPlan {
  fileId: Uint8Array;
  identity: IFileIdentity;
  parameters: AesParameters;
  plaintextFooter: boolean;
  footer: IPlannedKey;
  /** For each leaf: its key, which may be `footer` itself, or none. */
  columns: (IPlannedKey | undefined)[];
  external?: IExternalMaterial;
}

/** @param replacesOnlyCopy - Then each master key must show that it unwraps. */
export async function planEncryption(
  job: IJob,
  assignment: IKeyAssignment,
  replacesOnlyCopy = false
): Promise<IEncryptionPlan> {
  const { settings } = job;
  const isInternal = settings['key.material.store.internally'];
  if (settings['seal.direct.keys'] && !isInternal) {
    throw new ConfigError(
      'With seal.direct.keys there is no key material to store outside the file. Unset key.material.store.internally.'
    );
  }
  const wrapper = new KeyWrapper(job);
  const entries = new Map<string, string>();
  const tried = new Set<string>();

  async function createKey(
    masterKeyId: string,
    reference: string
  ): Promise<IPlannedKey> {
    if (settings['seal.direct.keys']) {
      return {
        ...(await wrapper.direct(masterKeyId, 'write')),
        masterKeyId,
        metadata: utf8(masterKeyId)
      };
    }
    const key = await wrapper.dataKey(
      randomBytes(settings['data.key.length.bits'] / 8)
    );
    const material = await wrapper.wrap(key.bytes, masterKeyId);
    if (replacesOnlyCopy && !tried.has(masterKeyId)) {
      tried.add(masterKeyId);
      await wrapper.tryUnwrapping(material, key.bytes);
    }
    material.kms =
      reference === 'footerKey' ? kmsLocation(settings) : undefined;
    if (!isInternal) {
      entries.set(reference, formatMaterial(material, 'external'));
    }
    const metadata = isInternal
      ? formatMaterial(material, 'internal')
      : formatReference(reference);
    return { ...key, masterKeyId, metadata: utf8(metadata) };
  }

  const footer = await createKey(assignment.footerKeyId, 'footerKey');
  const columns: IEncryptionPlan['columns'] = [];
  let ownKeys = 0;
  for (const id of assignment.columns) {
    columns.push(
      id === FOOTER_KEY
        ? footer
        : id === undefined
          ? undefined
          : await createKey(id, `columnKey${ownKeys++}`)
    );
  }

  const fileId = randomBytes(FILE_ID_LENGTH);
  const prefix =
    settings['seal.aad.prefix'] === undefined
      ? undefined
      : readingsOf(settings['seal.aad.prefix'])[0];
  const storesPrefix = settings['seal.aad.prefix.store'];
  return {
    fileId,
    identity: {
      algorithm: settings.algorithm,
      aad: concat([prefix ?? EMPTY, fileId])
    },
    parameters: {
      aad_prefix: storesPrefix ? prefix : undefined,
      aad_file_unique: fileId,
      supply_aad_prefix: !storesPrefix
    },
    plaintextFooter: settings['plaintext.footer'],
    footer,
    columns,
    external: isInternal ? undefined : { fileId, entries }
  };
}

/** The plan's keys, so that its file can be checked without asking the KMS again. */
export function keysOf(plan: IEncryptionPlan): KnownKeys {
  return new Map(
    [plan.footer, ...plan.columns].flatMap(key =>
      key ? [[textOf(key.metadata), key] as const] : []
    )
  );
}
