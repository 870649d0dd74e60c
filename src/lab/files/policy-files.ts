/** The project's policy files, as far as the server shows them. */
import { PathExt } from '@jupyterlab/coreutils';
import type { Contents } from '@jupyterlab/services';

import { concat, EMPTY, utf8 } from '../../core/bytes.js';
import { replaceFile } from '../../core/io/files.js';
import { joinPath } from '../../core/io/storage.js';
import { parsePolicy } from '../../core/policy/parse.js';
import {
  formatRule,
  POLICY_FILE,
  type IRule
} from '../../core/policy/policy.js';
import { download, statIfPresent } from './contents-api.js';
import { ContentsStorage } from './contents-storage.js';

async function bytesOf(
  contents: Contents.IManager,
  file: string
): Promise<Uint8Array> {
  return (await statIfPresent(contents, file))
    ? download(contents, file)
    : EMPTY;
}

/** The rules in a folder and in those above it, nearest first. */
export async function rulesAround(
  contents: Contents.IManager,
  folder: string
): Promise<IRule[]> {
  const file = joinPath(folder, POLICY_FILE);
  const bytes = await bytesOf(contents, file);
  return [
    ...(bytes.length > 0 ? parsePolicy(file, bytes) : []),
    ...(folder ? await rulesAround(contents, PathExt.dirname(folder)) : [])
  ];
}

/** Gives the policy file's path. One that would not parse is left as it is. */
export async function addRule(
  contents: Contents.IManager,
  folder: string,
  rule: Parameters<typeof formatRule>[0]
): Promise<string> {
  const file = joinPath(folder, POLICY_FILE);
  const old = await bytesOf(contents, file);
  const gap = old.length > 0 ? '\n' : '';
  const bytes = concat([old, utf8(gap + formatRule(rule))]);
  parsePolicy(file, bytes);
  await replaceFile(new ContentsStorage(contents), file, {}, sink =>
    sink.write([bytes])
  );
  return file;
}
