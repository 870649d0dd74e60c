import { ParquetFile } from '../file/parquet-file.js';
import { Hazards } from '../hazards.js';
import type { IJob } from '../job.js';
import { footerKeyForWriting } from '../keys/assignment.js';
import { anyPartOf, underPolicy } from '../policy/binding.js';
import { describeFile } from '../report/describe.js';
import { findLocked } from './access.js';
import { checkStored, notAsTold } from './check-stored.js';
import { forEachFile } from './each-file.js';
import { laidBare } from './protection.js';

/**
 * The last check, on files that Spark wrote: it writes plaintext without a word if an
 * option does not reach parquet-java. Returns the notices.
 */
export async function checkSparkFiles(
  caller: IJob,
  paths: readonly string[],
  target: string,
  encrypted: readonly string[]
): Promise<string[]> {
  const job = await underPolicy(caller, [anyPartOf(target)]);
  const footerKeyId = footerKeyForWriting(job.settings, target);
  const hazards = new Hazards(job);
  if (footerKeyId === undefined) {
    return [];
  }
  await forEachFile(job, paths, (step, path) =>
    ParquetFile.with(step, path, async file => {
      const report = await describeFile(file);
      checkStored('Spark', job.settings, report, footerKeyId);
      const plain = report.columns.filter(({ state }) => state === 'plain');
      hazards.add(
        laidBare(
          encrypted,
          plain.map(({ path }) => path),
          target
        )
      );
      const { problem } = file.footer;
      const locks = problem
        ? [problem]
        : (await findLocked(file, [...file.leaves.keys()])).values();
      for (const { code, message } of locks) {
        if (code === 'key_wrong' || code === 'material_missing') {
          throw notAsTold(
            'Spark',
            `the keys that were named do not open it (${message})`
          );
        }
        hazards.add(
          `Spark's files could not be checked in full, as their keys cannot be used here: ${message}`
        );
      }
    })
  );
  return hazards.notices;
}
