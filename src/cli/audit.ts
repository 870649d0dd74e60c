import { relative } from 'node:path';

import { audit } from '../core/audit/audit.js';
import { formatAudit, formatAuditPage } from '../core/audit/render.js';
import { textOf, utf8 } from '../core/bytes.js';
import { ConfigError } from '../core/errors.js';
import { notFound, replaceFile, withSource } from '../core/io/files.js';
import type { IJob } from '../core/job.js';
import { quoteTyped } from '../core/names.js';
import { portablePath } from '../node/storage.js';
import type { Options } from './arguments.js';
import type { IOutcome } from './run.js';

const PAGE_START = '<!doctype html>';

/** A file that was named and is not searched would pass unseen. */
async function nameIn(
  job: IJob,
  folder: string,
  file: string
): Promise<string> {
  const name = portablePath(relative(folder, file));
  if ((await job.storage.kind(file)) === null) {
    throw notFound(file);
  }
  if (name === '' || `${name}/`.startsWith('../')) {
    throw new ConfigError(
      `${quoteTyped(file)} is not in the audited folder. Name the folder first, then its files.`
    );
  }
  return name;
}

/** Whoever takes --html for a switch, as --json is, names the file that was to be audited. */
async function refuseOtherFile({ storage }: IJob, path: string): Promise<void> {
  if (/\.html?$/i.test(path) || (await storage.kind(path)) !== 'file') {
    return;
  }
  const start = await withSource(storage, path, source =>
    source.read(0, Math.min(source.size, PAGE_START.length))
  );
  if (!PAGE_START.startsWith(textOf(start))) {
    throw new ConfigError(
      `--html would replace ${quoteTyped(path)}, which is no HTML page. Name the page to write, as in --html audit.html.`
    );
  }
}

export async function runAudit(
  job: IJob,
  [folder, ...files]: string[],
  { html, only, config = [] }: Options
): Promise<IOutcome> {
  if (only && files.length === 0) {
    throw new ConfigError(
      '--only names no file. Name the folder first, then its files.'
    );
  }
  if (html !== undefined) {
    await refuseOtherFile(job, portablePath(html));
  }
  // A settings file may list the keys itself.
  const keyFiles = job.keyFiles?.length ? job.keyFiles : config;
  const result = await audit({ ...job, keyFiles }, portablePath(folder), {
    only: only
      ? await Promise.all(files.map(file => nameIn(job, folder, file)))
      : undefined
  });
  if (html !== undefined) {
    const page = utf8(formatAuditPage(result));
    await replaceFile(job.storage, portablePath(html), {}, sink =>
      sink.write([page])
    );
  }
  return { json: result, text: formatAudit(result), status: result.ok ? 0 : 4 };
}
