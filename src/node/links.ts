import * as fs from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';

import { unlessMissing } from './io-errors.js';

/** The path with no link in it, even where its end, or a link's target, does not exist yet. */
export async function realPath(path: string): Promise<string> {
  const existing = await unlessMissing(fs.realpath(path));
  if (existing !== undefined || dirname(path) === path) {
    return existing ?? path;
  }
  const folder = await realPath(dirname(path));
  const link = await fs.readlink(path).catch(() => undefined);
  return link === undefined
    ? join(folder, basename(path))
    : realPath(resolve(folder, link));
}
