/** Finds the policy files that bear on a path, and their rules that cover it. */
import { remember, unique } from '../collections.js';
import { ConfigError } from '../errors.js';
import { withSource } from '../io/files.js';
import { POLICY_FILE } from '../io/folder.js';
import { baseName, joinPath, locate, sibling } from '../io/storage.js';
import type { IJob, IProject } from '../job.js';
import { quote, quoteTyped } from '../names.js';
import { secretReference } from '../properties/normalize.js';
import type { Settings } from '../properties/settings.js';
import {
  covers,
  hasWildcard,
  isAbsolute,
  isUrl,
  segmentsOf
} from './patterns.js';
import type { IRule } from './rule.js';

export { describeRule, formatRule, keyIdFor, type IRule } from './rule.js';

export { POLICY_FILE };

const LARGEST_POLICY = 2 ** 20;

function resolve(folder: string, path: string): string {
  const whole = isAbsolute(path) ? path : joinPath(folder, path);
  return (/^\/{0,2}/.exec(whole)?.[0] ?? '') + segmentsOf(whole).join('/');
}

/** The folders above a path, nearest first. */
function above(path: string): string[] {
  // Above a Windows share, there is only a machine's name.
  if (/^(\/\/[^/]*\/[^/]*|[a-z]:|\/|)\/?$/i.test(path)) {
    return [];
  }
  const folder = sibling(path.replace(/\/$/, ''), '');
  return [folder, ...above(folder)];
}

/** What one job has learnt of the disk. The next job looks again, so a changed policy holds at once. */
class Policies {
  private readonly _realPaths = new Map<string, Promise<string>>();
  private readonly _files = new Map<string, Promise<IRule[] | undefined>>();

  constructor(
    private readonly _project: IProject,
    private readonly _setting: string | undefined
  ) {}

  private _real(path: string): Promise<string> {
    return remember(
      this._realPaths,
      path,
      async () => (await locate(this._project.disk, path)).path
    );
  }

  private _rulesIn(file: string): Promise<IRule[] | undefined> {
    return remember(this._files, file, () => this._read(file));
  }

  /** A name's path on the disk, if it has one. `base` is what stands before it there. */
  private _onDisk(name: string, base: string | undefined): string | undefined {
    const { folder } = this._project;
    if (name.startsWith('file://')) {
      return resolve(folder, name.slice('file://'.length));
    }
    return base === undefined || isUrl(name)
      ? undefined
      : resolve(folder, base + name);
  }

  /** The path of what follows `file:` in a setting. */
  private _typed(file: string): string {
    const { folder, home = '~' } = this._project;
    return resolve(
      folder,
      file.replaceAll('\\', '/').replace(/^~(?=\/)/, () => home)
    );
  }

  async isFileAt(
    name: string,
    base: string | undefined,
    file: string
  ): Promise<boolean> {
    const path = this._onDisk(name, base);
    return (
      path !== undefined &&
      (await this._real(path)) === (await this._real(this._typed(file)))
    );
  }

  async covering(name: string, base: string | undefined): Promise<IRule[]> {
    const onDisk = this._onDisk(name, base);
    const [real] = await Promise.all([
      onDisk && this._real(onDisk),
      // Asked at the same time, as a round trip is dear from the tab.
      this.found(onDisk === undefined ? [] : [onDisk])
    ]);
    const paths = unique([onDisk ?? [], real ?? []].flat());
    const rules = await this.found(paths);
    const verdicts = await Promise.all(
      rules.map(rule => this._covers(rule, name, paths))
    );
    return rules.filter((_, at) => verdicts[at]);
  }

  async found(paths: string[]): Promise<IRule[]> {
    if (this._setting !== undefined) {
      return this._named(this._setting);
    }
    const starts = [...paths, this._project.folder];
    const folders = starts.flatMap(path => above(joinPath(path, POLICY_FILE)));
    const found = await Promise.all(
      unique(folders).map(async folder => {
        const file = folder + POLICY_FILE;
        const rules = await this._rulesIn(file);
        return rules
          ? [{ rules, real: folder && (await this._real(folder)) }]
          : [];
      })
    );
    // Through a link, one folder is reached under two names.
    return found
      .flat()
      .filter((one, at, all) => at === all.findIndex(o => o.real === one.real))
      .flatMap(({ rules }) => rules);
  }

  private async _named(setting: string): Promise<IRule[]> {
    const reference = secretReference(setting);
    if (reference?.kind !== 'file') {
      throw new ConfigError(
        'seal.policy must name a file. Write it as file:PATH.'
      );
    }
    const rules = await this._rulesIn(this._typed(reference.name));
    if (!rules) {
      throw new ConfigError(
        `seal.policy names ${quoteTyped(reference.name)}, and there is no such file. Check the path.`
      );
    }
    return rules;
  }

  private async _isLink(file: string): Promise<boolean> {
    const real = await this._real(file);
    // The link may be a folder above it.
    return (
      real !== file &&
      real !== joinPath(await this._real(sibling(file, '.')), baseName(file))
    );
  }

  /** A policy that is there but cannot be read is an error, never an absence. */
  private async _read(file: string): Promise<IRule[] | undefined> {
    const { disk } = this._project;
    const [kind, isLink] = await Promise.all([
      disk.kind(file),
      this._isLink(file)
    ]);
    if (kind === null && isLink) {
      throw new ConfigError(
        `${quote(file)} is a link to a file that is not there. Restore that policy, or remove the link.`
      );
    }
    if (kind !== 'file') {
      return undefined;
    }
    const bytes = await withSource(disk, file, source => {
      if (source.size > LARGEST_POLICY) {
        throw new ConfigError(
          `${quote(file)} is larger than 1 MiB, too large for a policy. Check the file.`
        );
      }
      return source.read(0, source.size);
    });
    return (await import('./parse.js')).parsePolicy(file, bytes);
  }

  private async _covers(
    { file, path }: IRule,
    name: string,
    paths: string[]
  ): Promise<boolean> {
    const pattern = path
      ?.trim()
      .replaceAll('\\', '/')
      .replace(/^(file:\/\/|seal:\/\/|seal::)/, '');
    if (pattern === undefined) {
      return true;
    }
    if (isUrl(pattern)) {
      // With a file system object, a name comes without its scheme.
      const parts = segmentsOf(pattern).slice(isUrl(name) ? 0 : 1);
      return paths.length === 0 && covers([], parts, segmentsOf(name));
    }
    // A leading slash is the disk's root to some, and the project's to those who know .gitignore.
    return (
      paths.length > 0 &&
      ((await this._coversOnDisk(file, pattern, paths)) ||
        (pattern.startsWith('/') &&
          (await this._coversOnDisk(file, `.${pattern}`, paths))))
    );
  }

  private async _coversOnDisk(
    file: string,
    pattern: string,
    paths: string[]
  ): Promise<boolean> {
    const parts = pattern.split('/');
    const wild = parts.splice(
      parts.some(hasWildcard) ? parts.findIndex(hasWildcard) : parts.length
    );
    const start = resolve(sibling(file, ''), [...parts, ''].join('/'));
    const rest = segmentsOf(wild.join('/'));
    const isBelow = (folder: string): boolean =>
      paths.some(one => covers(segmentsOf(folder), rest, segmentsOf(one)));
    return isBelow(start) || (start !== '' && isBelow(await this._real(start)));
  }
}

/** All that the search needs of a job. */
type Searcher = Pick<IJob, 'storage' | 'project'> & {
  settings: Partial<Settings>;
};

const byJob = new WeakMap<Searcher['settings'], Policies>();

function policiesOf(job: Searcher): { policies: Policies; base?: string } {
  const { storage, settings, project = { disk: storage, folder: '' } } = job;
  const policies =
    byJob.get(settings) ?? new Policies(project, settings['seal.policy']);
  byJob.set(settings, policies);
  return { policies, base: storage === project.disk ? '' : project.base };
}

/** The rules that cover a file or a folder, those of the nearest policy first. */
export function rulesFor(job: Searcher, path: string): Promise<IRule[]> {
  const { policies, base } = policiesOf(job);
  const [start, meant] = Object.entries(job.project?.aliases ?? {}).find(
    ([alias]) => path.startsWith(alias)
  ) ?? ['', ''];
  const name = meant + path.slice(start.length);
  return policies.covering(name, base);
}

/** Whether a path of the job's storage is the local file that a setting names as `file:`. */
export function isFileAt(
  job: IJob,
  path: string,
  file: string
): Promise<boolean> {
  const { policies, base } = policiesOf(job);
  return policies.isFileAt(path, base, file);
}

/** Every rule that is found from the working directory, whatever its path. */
export function rulesAtHand(job: Searcher): Promise<IRule[]> {
  return policiesOf(job).policies.found([]);
}
