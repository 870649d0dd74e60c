/**
 * Text as words, and runs of words as keyed 64-bit fingerprints. Values and the files that are
 * searched go through the same reader, so they meet whatever their case, quoting or escapes.
 */
import { randomBytes } from '../crypto/provider.js';
import {
  BLANK,
  CharacterReader,
  IDEOGRAPH,
  INVISIBLE,
  LETTER,
  SHARP_S,
  SIGN,
  SIMPLE
} from './characters.js';

/** A longer value is known by its first words. */
export const MOST_WORDS = 16;
export const ANCHOR_BITS = 17;

const RING = MOST_WORDS - 1;
const SMALL_S = SIMPLE[0x73];
const LAST_DIGIT = SIMPLE[0x39];
const IDEOGRAPH_IN_LETTERS = 3;

function mixHigh(hash: number, part: number): number {
  const mixed = Math.imul(hash ^ part, 0x85ebca6b);
  return mixed ^ (mixed >>> 15);
}

function mixLow(hash: number, part: number): number {
  const mixed = Math.imul(hash + part, 0xc2b2ae35);
  return (mixed << 13) | (mixed >>> 19);
}

/** @param lengths - A bit for each number of words, of the values that may end at `end`. */
export type OnCandidate = (lengths: number, end: number) => void;

export class WordReader {
  /** Of the last text: its words, and its last word's anchor, which its length and last letters make. */
  count = 0;
  anchor = 0;
  /** Of the last text: its digits, and its letters and digits together. */
  digits = 0;
  size = 0;
  /** The fingerprint that `extend` has reached. */
  high = 0;
  low = 0;

  readonly characters = new CharacterReader();
  private readonly _key = new Int32Array(randomBytes(8).buffer);
  /** For each of the last words: its two hashes, that of the signs before it, and its start. */
  private readonly _ring = new Int32Array(4 * MOST_WORDS);

  /** Read a value, and leave its fingerprint. */
  readValue(bytes: Uint8Array): void {
    this.read(bytes, true);
    for (let length = 1; length <= this.count; length++) {
      this.extend(length);
    }
  }

  /** The fingerprint of the last `length` words, from that of one fewer. */
  extend(length: number): void {
    const ring = this._ring;
    const at = 4 * ((this.count - length) & RING);
    if (length === 1) {
      this.high = mixHigh(ring[at], 1);
      this.low = ring[at + 1];
    } else {
      const signs = ring[4 * ((this.count - length + 1) & RING) + 2];
      this.high = mixHigh(mixHigh(this.high, signs), ring[at]);
      this.low = mixLow(mixLow(this.low, signs), ring[at + 1]);
    }
  }

  startOf(length: number): number {
    return this._ring[4 * ((this.count - length) & RING) + 3];
  }

  /** This loop is most of an audit's time: it allocates nothing, and calls out only for a candidate. */
  read(
    bytes: Uint8Array,
    unescapes: boolean,
    anchors?: Uint16Array,
    onCandidate?: OnCandidate
  ): void {
    const { _ring: ring, _key: key, characters } = this;
    const end = bytes.length;
    let count = 0,
      digits = 0,
      size = 0,
      signs = 0;
    let high = key[0],
      low = key[1],
      length = 0,
      tail = 0,
      start = 0;
    let isWhole = false;
    for (let at = 0, next: number; at <= end; at = next) {
      let character = at < end ? SIMPLE[bytes[at]] : BLANK;
      next = at + 1;
      if (character < 0) {
        character = characters.read(bytes, at, unescapes);
        next = Math.min(characters.next, end);
        if (character === INVISIBLE) {
          continue;
        }
      }
      const kind = character & 3;
      if (length > 0 && (isWhole || kind !== LETTER)) {
        const slot = 4 * (count++ & RING);
        ring[slot] = high;
        ring[slot + 1] = low;
        ring[slot + 2] = signs;
        ring[slot + 3] = start;
        size += isWhole ? IDEOGRAPH_IN_LETTERS : length;
        const anchor =
          Math.imul(tail + Math.imul(length, 0x632be5ab), 0x9e3779b1) >>>
          (32 - ANCHOR_BITS);
        if (anchors === undefined) {
          this.anchor = anchor;
          if (count === MOST_WORDS) {
            break;
          }
        } else if (anchors[anchor] !== 0) {
          this.count = count;
          onCandidate?.(anchors[anchor], at);
        }
        high = key[0];
        low = key[1];
        length = tail = signs = 0;
      }
      if (kind >= LETTER) {
        start = length === 0 ? at : start;
        isWhole = kind === IDEOGRAPH;
        for (
          let times = character === SHARP_S ? 2 : 1,
            letter = times === 2 ? SMALL_S : character;
          times > 0;
          times--
        ) {
          high = mixHigh(high, letter);
          low = mixLow(low, letter);
          tail = (tail << 11) ^ letter;
          length++;
        }
        digits += (character - LAST_DIGIT - 1) >>> 31;
      } else if (kind === SIGN) {
        signs = (Math.imul(signs, 31) + character) | 0;
      }
    }
    this.count = count;
    this.digits = digits;
    this.size = size;
  }
}
