/** The project's policy files, as far as the server shows them. */
import type { Contents } from '@jupyterlab/services';

import { concat, EMPTY, utf8 } from '../../core/bytes.js';
import { replaceFile } from '../../core/io/files.js';
import { joinPath } from '../../core/io/storage.js';
import { parsePolicy } from '../../core/policy/parse.js';
import {
  formatRule,
  POLICY_FILE,
  rulesAtHand,
  rulesFor,
  type IRule
} from '../../core/policy/policy.js';
import { download, statIfPresent } from './contents-api.js';
import { ContentsStorage } from './contents-storage.js';

/**
 * The rules that a writer in `folder` obeys, the one that decides first.
 * @param path - Only those that cover it.
 */
export function findRules(
  contents: Contents.IManager,
  folder: string,
  path?: string
): Promise<IRule[]> {
  const storage = new ContentsStorage(contents);
  const job = { storage, settings: {}, project: { disk: storage, folder } };
  return path === undefined ? rulesAtHand(job) : rulesFor(job, path);
}

/** Gives the policy file's path. One that would not parse is left as it is. */
export async function addRule(
  contents: Contents.IManager,
  folder: string,
  rule: Parameters<typeof formatRule>[0]
): Promise<string> {
  const file = joinPath(folder, POLICY_FILE);
  const old = (await statIfPresent(contents, file))
    ? await download(contents, file)
    : EMPTY;
  const gap = old.length > 0 ? '\n' : '';
  const bytes = concat([old, utf8(gap + formatRule(rule))]);
  parsePolicy(file, bytes);
  await replaceFile(new ContentsStorage(contents), file, {}, sink =>
    sink.write([bytes])
  );
  return file;
}
