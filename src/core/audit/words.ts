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
const MOST_WORDS = 16;
export const ANCHOR_BITS = 17;

const RING = MOST_WORDS - 1;
const SMALL_S = (0x73 << 2) | LETTER;
const AFTER_DIGITS = 0x3a << 2;
const IDEOGRAPH_IN_LETTERS = 3;

function mixHigh(hash: number, part: number): number {
  const mixed = Math.imul(hash ^ part, 0x85ebca6b);
  return mixed ^ (mixed >>> 15);
}

function mixLow(hash: number, part: number): number {
  const mixed = Math.imul((hash + part) | 0, 0xc2b2ae35);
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
    const { _ring: ring, characters } = this;
    const simple = SIMPLE;
    const end = bytes.length;
    const highKey = this._key[0];
    const lowKey = this._key[1];
    let count = 0,
      digits = 0,
      size = 0,
      signs = 0;
    // Of the word that is being read.
    let high = highKey,
      low = lowKey,
      length = 0,
      tail = 0,
      start = 0;
    let isWhole = false;
    for (let at = 0, next: number; at <= end; at = next) {
      let character = at < end ? simple[bytes[at]] : BLANK;
      if ((character & 3) === LETTER && !isWhole) {
        // The short way, for a run of ASCII letters and digits.
        start = length === 0 ? at : start;
        length -= at;
        do {
          high = mixHigh(high, character);
          low = mixLow(low, character);
          tail = (tail << 11) ^ character;
          digits += (character - AFTER_DIGITS) >>> 31;
          character = ++at < end ? simple[bytes[at]] : BLANK;
        } while ((character & 3) === LETTER);
        length += at;
      }
      next = at + 1;
      if (character < 0) {
        character = characters.read(bytes, at, unescapes) | 0;
        next = Math.min(characters.next, end) | 0;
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
        const anchor =
          Math.imul(tail ^ (length << 26), 0x9e3779b1) >>> (32 - ANCHOR_BITS);
        if (anchors === undefined) {
          this.anchor = anchor;
          size += isWhole ? IDEOGRAPH_IN_LETTERS : length;
          if (count === MOST_WORDS) {
            break;
          }
        } else if (anchors[anchor] !== 0) {
          this.count = count;
          onCandidate?.(anchors[anchor], at);
        }
        high = highKey;
        low = lowKey;
        length = tail = signs = 0;
        isWhole = false;
      }
      if (kind === SIGN) {
        signs = (Math.imul(signs, 31) + character) | 0;
      } else if (kind !== BLANK) {
        start = length === 0 ? at : start;
        isWhole = kind === IDEOGRAPH;
        const letter = character === SHARP_S ? SMALL_S : character;
        for (let times = letter === character ? 1 : 2; times > 0; times--) {
          high = mixHigh(high, letter);
          low = mixLow(low, letter);
          tail = (tail << 11) ^ letter;
          digits += (letter - AFTER_DIGITS) >>> 31;
          length++;
        }
      }
    }
    this.count = count;
    this.digits = digits;
    this.size = size;
  }
}
