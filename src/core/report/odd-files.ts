/** Which of a folder's files is unlike the others, in words that name no column. */
import { remember } from '../collections.js';
import { quote } from '../names.js';
import type { IReport } from './model.js';

function keysOf({ footer, columns }: IReport): string {
  return JSON.stringify([
    footer.masterKeyId,
    columns.flatMap(({ path, state, masterKeyId }) =>
      state === 'plain' ? [] : [[path, masterKeyId]]
    )
  ]);
}

function encryptedCount({ columns }: IReport): number {
  return columns.filter(({ state }) => state !== 'plain').length;
}

function isDamaged({ footer, problems }: IReport): boolean {
  return (
    footer.integrity === 'failed' ||
    problems.some(({ code }) => code === 'tampered')
  );
}

function usualFile(files: readonly IReport[]): IReport {
  const alike = new Map<string, IReport[]>();
  files.forEach(file => remember(alike, keysOf(file), () => []).push(file));
  return [...alike.values()].reduce((a, b) => (b.length > a.length ? b : a))[0];
}

/** Such as "'part-7' uses other keys". Of several, the worst is named. */
export function oddFileWords({
  path,
  files = []
}: IReport): string | undefined {
  const encrypted = files.filter(({ footer }) => footer.mode !== 'none');
  if (files.length < 2 || encrypted.length === 0) {
    return undefined;
  }
  const usual = usualFile(encrypted);
  const usualKeys = keysOf(usual);
  const ways: [string, (file: IReport) => boolean][] = [
    ['is plain', file => file.footer.integrity === 'none'],
    ['FAILED its check', isDamaged],
    [
      'encrypts fewer columns',
      file =>
        file.columns.length > 0 && encryptedCount(file) < encryptedCount(usual)
    ],
    [
      'encrypts more columns',
      file =>
        usual.columns.length > 0 && encryptedCount(file) > encryptedCount(usual)
    ],
    ['uses other keys', file => keysOf(file) !== usualKeys]
  ];
  const odd = files.filter(file => ways.some(([, fits]) => fits(file)));
  for (const [how, fits] of ways) {
    const file = odd.find(fits);
    if (file) {
      const name = file.path.startsWith(path)
        ? file.path.slice(path.length).replace(/^\//, '')
        : file.path;
      const others = odd.length > 1 ? ` (${odd.length} files stand out)` : '';
      return `${quote(name)} ${how}${others}`;
    }
  }
  return undefined;
}
