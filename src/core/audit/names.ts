/** Values in the names of files and folders, which are findings and must not reach the report. */
import { concat, textOf, utf8 } from '../bytes.js';
import { remember, unique } from '../collections.js';
import type { IGroup, ISource } from './evidence.js';
import { copyFinding, IN_NAME } from './findings.js';
import type { IFinding } from './model.js';
import type { IMatch, Secrets } from './secrets.js';
import { withoutNameSigns } from './spellings.js';
import { Tally } from './tally.js';

const MASK = utf8('•••');

/** A name writes a space in several ways. Each form has the same offsets. */
function formsOf(text: string): Uint8Array[] {
  return unique([
    text,
    text.replaceAll('_', ' '),
    textOf(withoutNameSigns(utf8(text))),
    text.replaceAll('_', '-')
  ]).map(utf8);
}

export class NameSearch {
  /** Weak values count where the names together hold enough of them, as partitions do. */
  private readonly _proven: Set<IGroup>;
  private readonly _masked = new Map<string, string>();

  constructor(
    private readonly _secrets: Secrets,
    private readonly _names: readonly string[]
  ) {
    const tally = new Tally(_secrets, true);
    formsOf(_names.join('\0')).forEach(form => tally.search(form, IN_NAME));
    this._proven = new Set(tally.copies().flatMap(({ groups }) => groups));
  }

  /** One for each source and masked name, so a folder is reported once and not with each of its files. */
  findings(): IFinding[] {
    const found = new Map<string, Map<ISource, Set<number>>>();
    for (const name of this._proven.size > 0 ? this._names : []) {
      const bytes = utf8(`${name}/`);
      for (const { group, slot, end } of this._matches(name)) {
        const path = this.mask(
          textOf(bytes.subarray(0, bytes.indexOf(0x2f, end)))
        );
        const sources = remember(
          found,
          path,
          () => new Map<ISource, Set<number>>()
        );
        remember(sources, group.source, () => new Set<number>()).add(slot);
      }
    }
    return [...found].flatMap(([path, sources]) =>
      [...sources].map(([source, { size }]) =>
        copyFinding(path, {
          source,
          groups: [],
          count: size,
          places: [IN_NAME]
        })
      )
    );
  }

  mask(text: string): string {
    return remember(this._masked, text, () => {
      const bytes = utf8(text);
      const parts: Uint8Array[] = [];
      let done = 0;
      for (const { start, end } of this._matches(text).sort(
        (a, b) => a.start - b.start
      )) {
        parts.push(
          ...(start >= done ? [bytes.subarray(done, start), MASK] : [])
        );
        done = Math.max(done, end);
      }
      return textOf(concat([...parts, bytes.subarray(done)]));
    });
  }

  private _matches(text: string): IMatch[] {
    // By its place, as several forms may show one value.
    const matches = new Map<string, IMatch>();
    const keep = (match: IMatch): void => {
      if (match.group.needs === 'one' || this._proven.has(match.group)) {
        remember(matches, `${match.start} ${match.end}`, () => match);
      }
    };
    formsOf(text).forEach(form => this._secrets.search(form, keep, true));
    return [...matches.values()];
  }
}
