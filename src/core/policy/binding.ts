/** A policy binds every writer. Settings add to its rules, and take nothing from them. */
import { unique } from '../collections.js';
import { ConfigError } from '../errors.js';
import { joinPath } from '../io/storage.js';
import type { IJob } from '../job.js';
import { coversAllColumns } from '../keys/assignment.js';
import { quote } from '../names.js';
import { describeRule, rulesFor, type IRule } from './policy.js';

/** Stands for the files of a folder whose names are not known yet. */
export function anyPartOf(folder: string): string {
  return joinPath(folder, 'part-00000.parquet');
}

async function rulesOver(
  job: IJob,
  paths: readonly string[]
): Promise<IRule[]> {
  const found: IRule[] = [];
  for (const path of unique(paths)) {
    found.push(...(await rulesFor(job, path)));
  }
  return unique(found);
}

/** The job for a write that ends up at these paths. */
export async function underPolicy<Job extends IJob>(
  job: Job,
  paths: readonly string[]
): Promise<Job> {
  const rules = await rulesOver(job, paths);
  if (rules.length === 0) {
    return job;
  }
  const { settings } = job;
  const [{ footerKey }] = rules;
  const own = settings['uniform.key'] ?? settings['footer.key'] ?? footerKey;
  const coversAll = coversAllColumns({ ...settings, 'footer.key': own });
  return {
    ...job,
    settings: {
      ...settings,
      rules,
      // The holders of the rule's footer key must not gain what was meant for another.
      unlistedKey: coversAll && own !== footerKey ? own : undefined,
      'footer.key': footerKey,
      'uniform.key': undefined,
      'column.keys': settings['column.keys'] ?? {},
      'complete.columns': coversAll
    }
  };
}

export async function refusePlaintext(
  job: IJob,
  paths: readonly string[]
): Promise<void> {
  for (const rule of await rulesOver(job, paths)) {
    throw new ConfigError(
      `${quote(paths[0])} would hold plaintext, and it falls under ${describeRule(rule)}. Choose a place that no rule covers.`
    );
  }
}
