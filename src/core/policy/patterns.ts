/** The patterns of a policy. No regular expression is made of them, so none can take long. */

const URL_START = /^([a-z][a-z\d+.-]+):\/\//i;
/** Schemes that name the same store. */
const SCHEMES: Partial<Record<string, string>> = {
  s3a: 's3',
  s3n: 's3',
  gcs: 'gs',
  abfss: 'abfs',
  az: 'abfs'
};

/**
 * Signs of another syntax: a regular expression, a shell's, SQL's or a list.
 * Taken as letters they would fit nothing, and leave plaintext. Each match is one character.
 */
export const FOREIGN_IN_PATH =
  /[[\]{}<>|,;"`^$]|(?<=^|[:/\\])[!~]|(?<=^|[/\\])\.(?=\*)|\.(?=\+)|%(?=[a-z_]{3,}%)|(?<=\*) |(?<=^\w{2,}):(?!\/\/|:)/gi;
export const FOREIGN_IN_COLUMN =
  /[{|;"`^\\]|^[!%/]|(?<! )\[|(?<! )[$%]$|\.(?=[*+])|\((?=\?)/g;

/** Whether all of `items` fit the pattern, in which `any` stands for any run of them. */
function fits(
  pattern: readonly string[],
  items: readonly string[],
  any: string,
  fitsOne: (part: string, item: string) => boolean
): boolean {
  let [part, item, lastAny, resumeAt] = [0, 0, -1, 0];
  while (item < items.length) {
    if (pattern[part] === any) {
      [lastAny, resumeAt] = [part++, item];
    } else if (part < pattern.length && fitsOne(pattern[part], items[item])) {
      part++;
      item++;
    } else if (lastAny >= 0) {
      [part, item] = [lastAny + 1, ++resumeAt];
    } else {
      return false;
    }
  }
  return pattern.slice(part).every(rest => rest === any);
}

export function hasWildcard(pattern: string): boolean {
  return /[*?]/.test(pattern);
}

export function fitsName(pattern: string, name: string): boolean {
  return fits(
    Array.from(pattern.normalize()),
    Array.from(name.normalize()),
    '*',
    (part, letter) => part === '?' || part === letter
  );
}

export function isUrl(path: string): boolean {
  return URL_START.test(path);
}

export function isAbsolute(path: string): boolean {
  return /^(\/|[a-z]:\/)/i.test(path);
}

/** A path's names, without `.` and `..`. A URL's first is its scheme. */
export function segmentsOf(path: string): string[] {
  const scheme = URL_START.exec(path)?.[1].toLowerCase();
  const names: string[] = [];
  for (const name of path.replace(URL_START, '').split('/')) {
    if (name === '..') {
      names.pop();
    } else if (name !== '' && name !== '.') {
      names.push(name);
    }
  }
  return scheme ? [`${SCHEMES[scheme] ?? scheme}:`, ...names] : names;
}

/** Many disks ignore letter case. */
function folded(name: string): string {
  return name.normalize().toLowerCase();
}

/** A rule for `a.parquet` is meant for `a.parquet.encrypted` too. */
function namesOf(file = ''): string[] {
  return [folded(file), folded(file).replace(/\.encrypted$/, '')];
}

/** Whether `path` is, or lies below, what `pattern` names in `folder`, whose own name is no pattern. */
export function covers(
  folder: readonly string[],
  pattern: readonly string[],
  path: readonly string[]
): boolean {
  // `**.parquet` means any depth too.
  const parts = pattern.flatMap(part =>
    /^\*\*./.test(part) ? ['**', part] : [part]
  );
  return (
    folder.every((name, at) => namesOf(path.at(at)).includes(folded(name))) &&
    fits([...parts, '**'], path.slice(folder.length), '**', (part, name) =>
      namesOf(name).some(one => fitsName(folded(part), one))
    )
  );
}
