/**
 * Is a folder safe to share? A first pass takes the values of its encrypted columns,
 * and a second looks for them in everything else.
 */
import { sum } from '../collections.js';
import { mapAtOnce } from '../concurrency.js';
import { ConfigError } from '../errors.js';
import { ParquetFile } from '../file/parquet-file.js';
import { notFound, withSource } from '../io/files.js';
import { baseName, joinPath, type IByteSource } from '../io/storage.js';
import { checkCancelled, type IJob } from '../job.js';
import { isFileAt } from '../policy/policy.js';
import { FileSearch, isParquet, type IAuditedFile } from './file-search.js';
import { failureFinding, gapFinding, isOfFile } from './findings.js';
import type { IAudit, IFinding } from './model.js';
import { NameSearch } from './names.js';
import { collectValues } from './parquet.js';
import { RuledPartitions } from './partitions.js';
import { collectKeys, KeyUses } from './protection.js';
import { Secrets } from './secrets.js';
import { headlineOf, KIND_ORDER, notesOf } from './summary.js';

export interface IAuditOptions {
  /** Search only these files, named relative to the folder. The values still come from all of it. */
  only?: readonly string[];
  /** The storage does not list names that start with a dot, as a Jupyter server does not. */
  mayHideFiles?: boolean;
}

const PAUSE_EVERY_MS = 100;
const COLLECTING_SHARE = 0.3;
/** What stands for the bytes of a name that are not UTF-8. */
const MISNAMED = /[\ufffd\p{Surrogate}]/u;
const KEEP_KEY_FILE =
  'Keep this key file, but do not commit it: run git rm --cached on it, and add it to .gitignore.';
const HISTORY = /^(.*?\/)??\.git\//s;

class Audit {
  private readonly _secrets = new Secrets();
  private readonly _keyUses = new KeyUses();
  private readonly _partitions = new RuledPartitions();
  private readonly _findings: IFinding[] = [];
  private readonly _keyFiles: string[] = [];
  private readonly _sizes = new Map<IAuditedFile, number>();
  private readonly _job: IJob;
  private _encryptedFiles = 0;
  private _lastPause = Date.now();

  constructor(private readonly _outer: IJob) {
    this._job = { ..._outer, onProgress: undefined };
  }

  async run(
    path: string,
    { only, mayHideFiles }: IAuditOptions
  ): Promise<IAudit> {
    const all = await this._list(path, only === undefined, mayHideFiles);
    const chosen = new Set(only);
    const listed = new Set(only && all.map(({ name }) => name));
    // A listing has only one of a file's spellings, and none of Git's files.
    for (const name of chosen) {
      const file = { name, path: joinPath(path, name) };
      if (
        !listed.has(name) &&
        (await this._job.storage.kind(file.path)) === 'file'
      ) {
        all.push(file);
      }
    }
    const isChosen = (name: string): boolean =>
      name
        .split('/')
        .some((_, depth, parts) =>
          chosen.has(parts.slice(0, depth + 1).join('/'))
        );
    const files = all.filter(({ name }) => !only || isChosen(name));
    collectKeys(this._job, this._secrets);
    await this._collect(all);
    this._secrets.weigh();
    await this._search(
      files.filter(file => this._sizes.has(file)),
      !only
    );

    const names = new NameSearch(
      this._secrets,
      files.map(({ name }) => name)
    );
    const { 'seal.strict': isStrict } = this._job.settings;
    const findings = [
      ...names.findings(),
      ...this._partitions.findings(),
      ...this._findings
    ]
      .map(one => ({
        ...one,
        fails: one.fails || (isStrict && one.kind === 'unchecked')
      }))
      .sort(byWeight);
    const columns = this._secrets.sources.filter(
      ({ kind }) => kind === 'column'
    );
    const groups = columns
      .flatMap(({ groups }) => groups)
      .filter(({ needs }) => needs !== 'never');
    const searched = {
      files: files.length,
      encryptedFiles: this._encryptedFiles,
      bytes: sum(files.map(file => this._sizes.get(file) ?? 0)),
      values: sum(groups.map(({ distinct }) => distinct))
    };
    const ok = !findings.some(({ fails }) => fails);
    const notes = notesOf(
      this._job,
      this._secrets.sources,
      this._keyFiles.sort()
    );
    const named = { path, findings, keys: this._keyUses.list(), notes };
    // Any name may hold a value: a file's, a sheet's, a column's.
    const masked = JSON.parse(JSON.stringify(named), (key, value: unknown) =>
      typeof value === 'string' && !['kind', 'gap'].includes(key)
        ? names.mask(this._partitions.mask(value))
        : value
    ) as typeof named;
    return {
      ok,
      headline: headlineOf({ ok, findings, searched }),
      searched,
      ...masked
    };
  }

  private async _list(
    path: string,
    isWhole: boolean,
    mayHideFiles = false
  ): Promise<IAuditedFile[]> {
    const { storage } = this._job;
    const kind = await storage.kind(path);
    if (kind !== 'folder') {
      if (kind === null) {
        throw notFound(path);
      }
      return [{ path, name: baseName(path) }];
    }
    const names = (await storage.list(path, { keepsMisnamed: true }))
      .filter(name => !name.endsWith('/'))
      .sort();
    for (const history of isWhole
      ? new Set(names.flatMap(name => HISTORY.exec(name)?.[0] ?? []))
      : []) {
      this._findings.push(
        gapFinding(
          history,
          'format',
          "Git's history was not searched.",
          'A value that was ever committed is still in it: share the files without it.'
        )
      );
    }
    if (mayHideFiles && !names.some(name => /(^|\/)\./.test(name))) {
      this._findings.push(
        gapFinding(
          '.',
          'hidden',
          'The Jupyter server does not show hidden files, such as checkpoints.',
          'Run %parquet_audit in a notebook to search them too.'
        )
      );
    }
    return names
      .filter(name => !HISTORY.test(name))
      .map(name => ({ name, path: joinPath(path, name) }));
  }

  private async _collect(files: IAuditedFile[]): Promise<void> {
    let done = 0;
    await this._each(files, async (file, source) => {
      this._sizes.set(file, source.size);
      if (isParquet(await source.read(0, Math.min(8, source.size)))) {
        // The second pass reports a file that cannot be opened.
        const parquet = await ParquetFile.open(
          this._job,
          file.path,
          source
        ).catch((error: unknown) => {
          if (!isOfFile(error) || error instanceof ConfigError) {
            throw error;
          }
        });
        if (parquet && parquet.footer.mode !== 'none') {
          this._encryptedFiles++;
          await this._keyUses.add(parquet, file.name);
          this._findings.push(
            ...(await this._job.memory.pass(source.size, () =>
              collectValues(parquet, file.name, this._secrets, this._pause)
            ))
          );
        }
      }
      this._outer.onProgress?.((COLLECTING_SHARE * ++done) / files.length);
    });
  }

  /** @param isWhole - A project may hold its key file. Files that were picked, as for a commit, may not. */
  private async _search(
    files: IAuditedFile[],
    isWhole: boolean
  ): Promise<void> {
    const total = sum(files.map(file => this._sizes.get(file) ?? 0));
    let done = 0;
    await this._each(files, async (file, source) => {
      await this._partitions.add(this._job, file);
      const watched: IByteSource = {
        size: source.size,
        read: (offset, length) => {
          done = Math.min(total, done + length);
          this._outer.onProgress?.(
            COLLECTING_SHARE + ((1 - COLLECTING_SHARE) * done) / (total || 1)
          );
          return source.read(offset, length);
        }
      };
      const search = new FileSearch(
        this._job,
        file,
        watched,
        this._secrets,
        this._pause
      );
      const findings = await this._job.memory.pass(source.size, () =>
        search.run()
      );
      const isKeyFile =
        findings.some(({ masterKeyId }) => masterKeyId) &&
        (await this._isKeyFile(file));
      this._keyFiles.push(...(isKeyFile ? [file.name] : []));
      this._findings.push(
        ...findings.flatMap(one =>
          !(isKeyFile && one.masterKeyId)
            ? one
            : isWhole
              ? []
              : { ...one, remedy: KEEP_KEY_FILE }
        )
      );
    });
  }

  private async _isKeyFile({ path }: IAuditedFile): Promise<boolean> {
    const { keyFiles = [] } = this._job;
    return (
      await Promise.all(keyFiles.map(file => isFileAt(this._job, path, file)))
    ).includes(true);
  }

  /** A file that cannot be read is a finding. A faulty policy or setting ends the audit. */
  private async _each(
    files: IAuditedFile[],
    use: (file: IAuditedFile, source: IByteSource) => Promise<void>
  ): Promise<void> {
    await mapAtOnce(files, async file => {
      await this._pause();
      try {
        await withSource(this._job.storage, file.path, source =>
          use(file, source)
        );
      } catch (error) {
        if (!isOfFile(error) || error instanceof ConfigError) {
          throw error;
        }
        // What is not found is a link to nothing, unless its name was misread.
        if (error.code !== 'not_found') {
          this._findings.push(failureFinding(file.name, error));
        } else if (MISNAMED.test(file.name)) {
          this._findings.push(
            gapFinding(
              file.name,
              'unreadable',
              'It was not searched, as its name is not UTF-8.',
              'Rename it, and audit again.'
            )
          );
        }
      }
    });
  }

  /** Lets a cancellation in, and progress out. */
  private readonly _pause = async (): Promise<void> => {
    if (Date.now() - this._lastPause > PAUSE_EVERY_MS) {
      await new Promise(resolve => setTimeout(resolve));
      this._lastPause = Date.now();
    }
    checkCancelled(this._job);
  };
}

function byWeight(a: IFinding, b: IFinding): number {
  return (
    KIND_ORDER.indexOf(a.kind) - KIND_ORDER.indexOf(b.kind) ||
    Number(b.fails) - Number(a.fails) ||
    a.path.localeCompare(b.path, 'en') ||
    (a.column ?? '').localeCompare(b.column ?? '', 'en')
  );
}

export function audit(
  job: IJob,
  path: string,
  options: IAuditOptions = {}
): Promise<IAudit> {
  return new Audit(job).run(path, options);
}
