/** Which master keys protect a file, and whether those are the ones that the policy names. */
import { toBase64, utf8 } from '../bytes.js';
import { remember } from '../collections.js';
import type { ParquetFile } from '../file/parquet-file.js';
import { attempt } from '../findings.js';
import { dotted } from '../format/schema.js';
import type { IJob } from '../job.js';
import type { IKeyOrigin, IKeySlot } from '../keys/file-keys.js';
import { fingerprint } from '../keys/fingerprint.js';
import { KeyWrapper } from '../keys/wrapper.js';
import { MemoryKms } from '../kms/memory.js';
import { quote } from '../names.js';
import { keyIdFor, type IRule } from '../policy/policy.js';
import { policyFinding } from './findings.js';
import type { IFinding, IKeyUse } from './model.js';
import type { Secrets } from './secrets.js';
import { isSpeltBy } from './sensitive.js';

const ENCRYPT = 'Encrypt it in place: parquet-seal encrypt FILE FILE.';

/** Every master key that the job holds itself, with its older versions. */
export function listedKeys({
  settings,
  olderKeys = []
}: IJob): [string, Uint8Array][] {
  return [
    ...(settings['key.list'] ?? []),
    ...(settings['new.key.list'] ?? []),
    ...olderKeys.map(({ id, key }): [string, Uint8Array] => [id, key])
  ];
}

export function collectKeys(job: IJob, secrets: Secrets): void {
  for (const [id, key] of listedKeys(job)) {
    const base64 = toBase64(key);
    const forUrls = base64.replaceAll('+', '-').replaceAll('/', '_');
    const hex = Array.from(key, byte =>
      byte.toString(16).padStart(2, '0')
    ).join('');
    secrets.add(secrets.source('key', id), [base64, forUrls, hex].map(utf8));
  }
}

async function originOf(
  file: ParquetFile,
  slot?: IKeySlot
): Promise<IKeyOrigin | undefined> {
  return slot && (await attempt(() => file.encryption.keys.origin(slot))).value;
}

/** Which files hang from which version of which master key. */
export class KeyUses {
  private readonly _uses = new Map<
    string,
    Omit<IKeyUse, 'files'> & { files: Set<string> }
  >();

  async add(file: ParquetFile, name: string): Promise<void> {
    const slots = [
      file.footer.encryption?.keys.footerSlot,
      ...file.leaves.map((_, leaf) => file.keySlot(leaf))
    ];
    for (const slot of new Set(slots)) {
      const origin = await originOf(file, slot);
      if (origin) {
        const { masterKeyId } = origin;
        const version = (await this._versionOf(file, origin)) ?? null;
        remember(this._uses, JSON.stringify([masterKeyId, version]), () => ({
          masterKeyId,
          version,
          files: new Set<string>()
        })).files.add(name);
      }
    }
  }

  list(): IKeyUse[] {
    return [...this._uses.entries()]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([, use]) => ({ ...use, files: [...use.files].sort() }));
  }

  private async _versionOf(
    file: ParquetFile,
    { masterKeyId, material }: IKeyOrigin
  ): Promise<string | undefined> {
    const { job } = file;
    if (!material) {
      return undefined;
    }
    for (const [id, key] of listedKeys(job).filter(
      ([id]) => id === masterKeyId
    )) {
      const kms = new MemoryKms(job.crypto, new Map([[id, [key]]]));
      if (
        (
          await attempt(() =>
            kms.unwrapKey(material.kek?.wrapped ?? material.wrappedDek, id)
          )
        ).value
      ) {
        return fingerprint(key);
      }
    }
    const named = await attempt(async () =>
      new KeyWrapper(job, await file.encryption.keys.kms()).masterKeyVersion(
        material
      )
    );
    return named.value;
  }
}

export function ruleFor(
  rules: readonly IRule[],
  column: readonly string[]
): IRule | undefined {
  return rules.find(rule => keyIdFor([rule], column) !== undefined);
}

/** @param columns - Each with its position, from 1. */
export function csvBreaches(
  name: string,
  rules: readonly IRule[],
  columns: ReadonlyMap<string, number>
): IFinding[] {
  return [...columns].flatMap(([first, position]) => {
    const rule = ruleFor(rules, [first]);
    const column =
      rule && isSpeltBy(Object.values(rule.columnKeys).flat(), first)
        ? first
        : `#${position}`;
    const remedy =
      'Write the table as encrypted Parquet, and delete this file.';
    return rule
      ? policyFinding(
          name,
          rule,
          `The column ${quote(column)} is plain`,
          remedy,
          column
        )
      : [];
  });
}

export async function parquetBreaches(
  file: ParquetFile,
  name: string,
  rules: readonly IRule[]
): Promise<IFinding[]> {
  const nearest = rules.at(0);
  if (!nearest || file.footer.mode === 'none') {
    return nearest
      ? [policyFinding(name, nearest, 'The file is not encrypted', ENCRYPT)]
      : [];
  }
  const breaches: IFinding[] = [];
  const under = (id: string, wanted?: string): string =>
    `is under the key ${quote(id)} and not ${quote(wanted ?? '')}`;
  const footer = await originOf(file, file.footer.encryption?.keys.footerSlot);
  if (footer && footer.masterKeyId !== nearest.footerKey) {
    breaches.push(
      policyFinding(
        name,
        nearest,
        `The footer ${under(footer.masterKeyId, nearest.footerKey)}`,
        ENCRYPT
      )
    );
  }
  for (const [leaf, { path }] of file.leaves.entries()) {
    const rule = ruleFor(rules, path);
    const wanted = keyIdFor(rules, path);
    for (const rowGroup of rule ? file.metadata.row_groups.keys() : []) {
      const slot = file.keySlot(leaf, rowGroup);
      // Where the key material is lost, the file is reported as unchecked.
      const id = (await originOf(file, slot))?.masterKeyId ?? wanted;
      if (rule && (!slot || id !== wanted)) {
        const fault = `The column ${quote(dotted(path))} ${slot && id ? under(id, wanted) : 'is plain'}`;
        breaches.push(policyFinding(name, rule, fault, ENCRYPT, dotted(path)));
        break;
      }
    }
  }
  return breaches;
}
