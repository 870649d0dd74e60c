/** Encrypting and decrypting files that exist, page by page. */
import { ConfigError } from '../errors.js';
import type { ColumnName } from '../format/schema.js';
import { Hazards } from '../hazards.js';
import { baseName, locate, sibling } from '../io/storage.js';
import type { IJob } from '../job.js';
import {
  coversAllColumns,
  footerKeyForWriting,
  namedKeyIds
} from '../keys/assignment.js';
import {
  findListed,
  listedPartition,
  partitionColumnsIn
} from '../keys/partitions.js';
import { chooseClient } from '../keys/routing.js';
import { quote, quoteAll } from '../names.js';
import { refusePlaintext, underPolicy } from '../policy/binding.js';
import { gap } from '../report/gaps.js';
import type { IReport } from '../report/model.js';
import { concluded } from '../report/verdict.js';
import { admit } from './access.js';
import { Conversion } from './conversion.js';
import { keptColumns } from './excerpt.js';
import {
  plainAmongEncrypted,
  protectionAt,
  splitBySecrets,
  UNPROTECTED
} from './protection.js';
import { vet } from './vetting.js';
import { hazardsOfWriting } from './write.js';

/** Where plaintext would outlast the replacing of the file that holds it. */
async function survivingCopy(
  { storage }: IJob,
  path: string,
  isInFolder: boolean
): Promise<string | undefined> {
  const { keptBy } = await locate(storage, path);
  const checkpoint = sibling(
    path,
    `.ipynb_checkpoints/${baseName(path).replace(/(?<=.)(\.[^.]*)?$/, '-checkpoint$1')}`
  );
  if (keptBy) {
    const where =
      keptBy === 'versions'
        ? 'as an earlier version in the store'
        : 'under its other hard links';
    return `The plaintext of ${quote(path)} stays ${where}. Delete that too.`;
  }
  return !isInFolder && (await storage.kind(checkpoint)) === 'file'
    ? `JupyterLab's copy ${quote(checkpoint)} stays unencrypted. Delete it.`
    : undefined;
}

function keptOldKeys(job: IJob): string | undefined {
  const { settings, newKeys } = job;
  const usesList =
    settings['seal.direct.keys'] || chooseClient(job) === 'memory';
  const kept = newKeys
    ? namedKeyIds(settings).filter(id => !usesList || !newKeys.has(id))
    : [];
  return kept.length > 0
    ? `new.key.list does not replace these master keys, which still open the files: ${quoteAll(kept)}.`
    : undefined;
}

/** Encrypt a file or a folder. An encrypted source is encrypted afresh, with new data keys. */
export async function encrypt(
  caller: IJob,
  source: string,
  target: string,
  columns?: readonly ColumnName[],
  beside: readonly string[] = [],
  otherSecrets: string[] = []
): Promise<IReport> {
  const conversion = await Conversion.open(caller, source, target, columns);
  const job = await underPolicy(
    { ...caller, newKeys: caller.settings['new.key.list'] },
    conversion.targets
  );
  const { settings } = job;
  const footerKeyId = footerKeyForWriting(
    { ...settings, 'seal.require.encryption': true },
    target
  ) as string;
  const { folders, isInPlace } = conversion;
  const partitions = partitionColumnsIn(folders?.from.parts ?? []);
  const listed = findListed(settings, partitions);
  if (listed !== undefined) {
    throw listedPartition(listed);
  }
  const hidden = gap('hidden', conversion.hiddenInTarget);
  const hazards = hazardsOfWriting(job, target, footerKeyId);
  hazards.add(
    ...hidden,
    keptOldKeys(job),
    splitBySecrets({ ...UNPROTECTED, otherSecrets }, target),
    partitions.length > 0 &&
      coversAllColumns(settings) &&
      `The values of these partition columns stay visible in folder names: ${quoteAll(partitions)}.`
  );
  const report = await conversion.run(
    job,
    'encrypted',
    hazards,
    async (file, to) => {
      const replaced = isInPlace ? UNPROTECTED : await protectionAt(job, [to]);
      const facts = {
        name: target,
        path: to,
        encrypted: [...replaced.columns, ...beside]
      };
      const { copies, laysBare } = await vet(
        file,
        { ...facts, settings, footerKeyId, columns },
        hazards
      );
      hazards.add(
        isInPlace &&
          file.footer.mode === 'none' &&
          (await survivingCopy(job, to, folders !== undefined))
      );
      return {
        footerKeyId,
        copies,
        private: laysBare,
        replacesOnlyCopy: isInPlace
      };
    }
  );
  return concluded({ ...report, uncovered: [...report.uncovered, ...hidden] });
}

/** Decrypt a file or a folder into plain Parquet that only its owner may read. */
export async function decrypt(
  job: IJob,
  source: string,
  target: string,
  columns?: readonly ColumnName[],
  beside: readonly string[] = []
): Promise<IReport> {
  if (
    target.toLowerCase().includes('.encrypted') &&
    job.settings['seal.require.encryption'] !== false
  ) {
    throw new ConfigError(
      `${quote(target)} is named as encrypted, and would hold plaintext. Choose another name, or set seal.require.encryption=false.`
    );
  }
  const notices = new Set<string>();
  const conversion = await Conversion.open(job, source, target, columns);
  await refusePlaintext(job, conversion.targets);
  const hazards = new Hazards(job);
  const report = await conversion.run(
    job,
    'decrypted',
    hazards,
    async (file, to) => {
      admit(file).forEach(notice => notices.add(notice));
      if (!conversion.isInPlace) {
        hazards.add(
          await plainAmongEncrypted(
            job,
            to,
            beside,
            keptColumns(file, columns).map(leaf => file.leaves[leaf])
          )
        );
      }
      return { private: true };
    }
  );
  return { ...report, notices: [...report.notices, ...notices] };
}
