/** Which columns of a displayed frame must not reach a saved notebook. Only names decide. */
import { range } from '../collections.js';
import { dotted } from '../format/schema.js';
import type { IJob } from '../job.js';
import { coversAllColumns } from '../keys/assignment.js';
import { hasWildcard } from '../policy/patterns.js';
import { keyIdFor, rulesAtHand } from '../policy/policy.js';
import { originalsOf } from '../policy/rule.js';

type Path = readonly string[];

/** All that the decision takes from the settings. None is a secret, so it needs no key. */
export const DECIDING_PROPERTIES = [
  'uniform.key',
  'footer.key',
  'column.keys',
  'complete.columns',
  'seal.policy'
] as const;

/** A list or a map stays whole in a frame, so its inner levels name no column. */
const INSIDE_A_LIST = /\.(list\.(element|item)|key_value\.|entries\.).*/s;

/** The host's name for a column that has lost its own, and so may be any. */
const LOST_NAME = '\0';

function partsOf(name: string): string[] {
  return name.trim().toLowerCase().replace(INSIDE_A_LIST, '').split('.');
}

function prefixesOf(parts: Path): string[] {
  return parts.map((_, last) => dotted(parts.slice(0, last + 1)));
}

/** `home.zip` shows in `home`, in `home.zip` once that is flattened, and in `zip` once picked. */
function namesShowing(parts: Path): string[] {
  return range(parts.length).flatMap(first => prefixesOf(parts.slice(first)));
}

/**
 * The names of those columns that the plan, the policy or a file protects, in whole or in part.
 * @param leaves - Each column's name, followed by those of a field in it, if it has any.
 * @param encrypted - The leaves that were encrypted in the files which the host has met.
 */
export async function protectedColumns(
  job: IJob,
  leaves: readonly Path[],
  encrypted: readonly Path[]
): Promise<string[]> {
  const rules = await rulesAtHand(job);
  const named = [
    ...encrypted,
    ...Object.values(job.settings['column.keys'] ?? {}).flat(),
    ...rules
      .flatMap(rule => Object.values(rule.columnKeys).flat())
      .filter(pattern => !hasWildcard(pattern))
  ].map(name => partsOf(dotted(name)));
  const whole = new Set(named.map(dotted));
  const showing = new Set(named.flatMap(namesShowing));

  function isProtected(leaf: Path): boolean {
    const parts = partsOf(leaf[0]);
    return (
      coversAllColumns(job.settings) ||
      (leaf[0] === LOST_NAME && named.length + rules.length > 0) ||
      originalsOf(dotted(parts)).some(name => showing.has(name)) ||
      prefixesOf(parts).some(prefix => whole.has(prefix)) ||
      keyIdFor(rules, dotted(leaf).split('.')) !== undefined
    );
  }

  return [...new Set(leaves.filter(isProtected).map(([name]) => name))];
}
