/** What an audit looks for. It holds fingerprints under a key of its own, in memory, and no value. */
import { remember } from '../collections.js';
import { FormatError } from '../errors.js';
import {
  asWritten,
  FEW_CATEGORIES,
  KINDS,
  needsOf,
  shapeOf,
  WIDEST,
  type IGroup,
  type IShape,
  type IShare,
  type ISource
} from './evidence.js';
import { Fingerprints } from './fingerprints.js';
import {
  isDigit,
  respellersFor,
  withoutNameSigns,
  type Respeller
} from './spellings.js';
import { ANCHOR_BITS, WordReader } from './words.js';

const MOST_VALUES = 50_000_000;
const MOST_GROUPS = 0xffff;
/** A count from a footer includes repeats, so no more room than this is made on its word. */
const MOST_RESERVED = 12_000_000;
const LONGEST_NAME = 255;

export interface IMatch {
  group: IGroup;
  /** The same for each occurrence of one value. */
  slot: number;
  start: number;
  end: number;
}

function tooMany(what: string): FormatError {
  return new FormatError(
    'limit',
    `The encrypted files hold more than ${what}, past the limit of one audit. Audit fewer at a time.`
  );
}

export class Secrets {
  private readonly _sources = new Map<string, ISource>();
  /** A tag is a group's place here, counted from 1. */
  private readonly _groups: IGroup[] = [];
  private readonly _tags = new Map<ISource, Uint16Array>();
  private readonly _fingerprints = new Fingerprints();
  /** Values of several words, as the name of a file may spell them. */
  private readonly _inNames = new Fingerprints();
  private _respellers: Respeller[] = [];
  private _hasSingles = false;
  private readonly _words = new WordReader();
  /** Small enough for the processor's cache, and so spares most words a look into the large table. */
  private readonly _anchors = new Uint16Array(2 ** ANCHOR_BITS);

  get sources(): ISource[] {
    return [...this._sources.values()];
  }

  get size(): number {
    return this._fingerprints.size;
  }

  get slots(): number {
    return this._fingerprints.slots + this._inNames.slots;
  }

  source(kind: ISource['kind'], name: string): ISource {
    return remember(this._sources, `${kind} ${name}`, () => ({
      kind,
      name,
      files: new Map(),
      tooShort: 0,
      groups: [],
      shared: new Map()
    }));
  }

  expect(count: number): void {
    const wanted = this.size + count;
    // The last steps of growth would each hold two large tables, so they are taken as one.
    this._fingerprints.reserve(
      wanted > MOST_RESERVED / 4 ? MOST_RESERVED : wanted
    );
  }

  /**
   * @param type - As `typeName` gives it.
   * @param share - Of the file that the values are from.
   */
  add(
    source: ISource,
    values: readonly Uint8Array[],
    type = 'STRING',
    share?: IShare
  ): void {
    const words = this._words;
    const tags = remember(
      this._tags,
      source,
      () => new Uint16Array(KINDS.length * (WIDEST + 1))
    );
    if (this.size > MOST_VALUES) {
      throw tooMany(`${MOST_VALUES.toLocaleString('en')} different values`);
    }
    this._hasSingles ||= type === 'FLOAT';
    for (const stored of values) {
      const value = type === 'STRING' ? stored : asWritten(stored, type);
      words.readValue(value);
      const shape = shapeOf(value, words);
      if (!shape) {
        source.tooShort++;
        continue;
      }
      shape.width = Math.min(shape.width, WIDEST);
      const tag = (tags[
        KINDS.length * shape.width + KINDS.indexOf(shape.kind)
      ] ||= this._newGroup(source, shape));
      if (share && share.values.size <= FEW_CATEGORIES) {
        share.values.add(words.high);
      }
      if (this._fingerprints.add(words.high, words.low, tag)) {
        const group = this._groups[tag - 1];
        group.distinct++;
        group.least = Math.min(group.least, shape.rank);
        group.greatest = Math.max(group.greatest, shape.rank);
        this._anchors[words.anchor] |= 1 << (words.count - 1);
        if (words.count > 1 && shape.kind !== 'date' && value.includes(0x20)) {
          this._addForNames(value, tag);
        }
      } else {
        this._noteShared(source);
      }
    }
  }

  /** Once all values are in. */
  weigh(): void {
    this._groups.forEach(group => (group.needs = needsOf(group)));
    this._respellers = respellersFor(this._groups, this._hasSingles);
  }

  /** Tell of each value in the text, perhaps twice. Gives the number of texts that were looked up. */
  search(
    bytes: Uint8Array,
    onMatch: (match: IMatch) => void,
    isName = false
  ): number {
    const {
      _words: words,
      _fingerprints: fingerprints,
      _inNames: inNames
    } = this;
    let tries = 0;
    const lookUp = (table: Fingerprints, start: number, end: number): void => {
      const slot = table.slotOf(words.high, words.low);
      const tag = table.tagAt(slot);
      if (tag !== 0) {
        const group = this._groups[tag - 1];
        const isFraction =
          group.kind === 'number' &&
          bytes[start - 1] === 0x2e &&
          isDigit(bytes[start - 2]);
        if (group.needs !== 'never' && !isFraction) {
          const first = table === inNames ? fingerprints.slots : 0;
          onMatch({ group, slot: first + slot, start, end });
        }
      }
    };
    const onSpelling = (
      value: Uint8Array,
      start: number,
      end: number
    ): void => {
      words.readValue(value);
      if (this._anchors[words.anchor] & (1 << (words.count - 1))) {
        tries++;
        lookUp(fingerprints, start, end);
      }
    };
    const onCandidate = (lengths: number, end: number): void => {
      for (
        let length = 1;
        lengths !== 0 && length <= words.count;
        length++, lengths >>= 1
      ) {
        words.extend(length);
        if (lengths & 1) {
          tries++;
          lookUp(fingerprints, words.startOf(length), end);
          if (isName) {
            lookUp(inNames, words.startOf(length), end);
          }
        }
      }
    };
    if (this.size > 0) {
      words.characters.hasGuessed = false;
      words.read(bytes, true, this._anchors, onCandidate);
      if (words.characters.hasGuessed) {
        words.read(bytes, false, this._anchors, onCandidate);
      }
      this._respellers.forEach(respell => respell(bytes, onSpelling));
    }
    return tries;
  }

  /** For the value that was just read, and is known already. */
  private _noteShared(source: ISource): void {
    const { _fingerprints: known, _words: words } = this;
    const group =
      this._groups[known.tagAt(known.slotOf(words.high, words.low)) - 1];
    if (group.source !== source) {
      source.shared.set(group, (source.shared.get(group) ?? 0) + 1);
    }
  }

  /** For the value that was just read. */
  private _addForNames(value: Uint8Array, tag: number): void {
    const words = this._words;
    const { high, low } = words;
    words.readValue(withoutNameSigns(value.subarray(0, LONGEST_NAME)));
    if (words.high !== high || words.low !== low) {
      this._inNames.add(words.high, words.low, tag);
    }
  }

  private _newGroup(source: ISource, { kind, width }: IShape): number {
    if (this._groups.length === MOST_GROUPS) {
      throw tooMany(
        `${MOST_GROUPS.toLocaleString('en')} columns and shapes of value`
      );
    }
    const group: IGroup = {
      source,
      kind,
      width,
      distinct: 0,
      least: Infinity,
      greatest: -Infinity,
      needs: 'never'
    };
    source.groups.push(group);
    return this._groups.push(group);
  }
}
