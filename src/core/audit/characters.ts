/** Brings every way of writing a character to one number: escapes, encodings, letter case and accents. */
import { decodeHTMLStrict } from 'entities/lib/decode.js';

import { utf8 } from '../bytes.js';

/** What a character is to a search. The two lowest bits of a folded character hold it. */
export const BLANK = 0;
export const SIGN = 1;
export const LETTER = 2;
/** Of a script that puts no spaces between its words, so each is a word. */
export const IDEOGRAPH = 3;

/** An accent that follows its letter, and other marks that take no room. */
export const INVISIBLE = 4 | BLANK;
export const SHARP_S = (0xdf << 2) | LETTER;

const ESCAPE = 0x1b;
const BACKSLASH = 0x5c;
const LONGEST_ESCAPE = 24;
const AMPERSAND = 0x26;
const LONGEST_ENTITY = 32;
const PERCENT = 0x25;
/** The signs that LaTeX spells as commands. */
const COMMANDS = Object.entries({
  textbackslash: '\\',
  textasciitilde: '~',
  textasciicircum: '^',
  textunderscore: '_',
  textless: '<',
  textgreater: '>',
  textbar: '|',
  textquotesingle: "'",
  space: ' '
}).map(([name, sign]) => ({ name: utf8(name), point: sign.charCodeAt(0) }));
/** The letters that Unicode's decomposed form spells a Korean syllable with. */
const JAMO = { first: 0x1100, lastLead: 0x1112, last: 0x11ff };
const WINDOWS_1252 = new TextDecoder('windows-1252').decode(
  Uint8Array.from({ length: 256 }, (_, byte) => byte),
  { stream: true }
);

function foldAnew(point: number): number {
  const character = String.fromCodePoint(point);
  // Formats differ in how they quote, so quotes count as little as spaces do. A URL's space is a plus.
  if (/[\s+"'\\\u2018\u2019\u201c\u201d]/.test(character)) {
    return BLANK;
  }
  if (/[\u3099-\u309a\u0300-\u036f\u00ad\u200b-\u200f]/.test(character)) {
    return INVISIBLE;
  }
  if (
    /[\p{Ideographic}\p{sc=Hira}\p{sc=Kana}\p{sc=Thai}\p{sc=Hang}]/u.test(
      character
    )
  ) {
    // A kana's voicing mark goes as an accent does.
    const isKana = point >= 0x3040 && point < 0x3100;
    return (
      ((isKana ? character.normalize('NFD').charCodeAt(0) : point) << 2) |
      IDEOGRAPH
    );
  }
  if (!/[\p{L}\p{N}\p{M}]/u.test(character)) {
    return (point << 2) | SIGN;
  }
  const base = character.normalize('NFKD').toLowerCase();
  return base === 'ß'
    ? SHARP_S
    : ((base.toUpperCase().toLowerCase().codePointAt(0) ?? point) << 2) |
        LETTER;
}

const folded = new Int32Array(0x10000).fill(-1);

function fold(point: number): number {
  if (point >= folded.length) {
    return (
      (point << 2) | (point >= 0x20000 && point < 0x40000 ? IDEOGRAPH : SIGN)
    );
  }
  return folded[point] < 0 ? (folded[point] = foldAnew(point)) : folded[point];
}

/** Each ASCII character, folded. Those that may start something longer are -1, as all other bytes are. */
export const SIMPLE = Int32Array.from({ length: 256 }, (_, byte) =>
  byte >= 0x80 || '\\&%\x1b'.includes(String.fromCharCode(byte))
    ? -1
    : fold(byte)
);

function digitOf(byte: number | undefined = 0): number {
  const small = byte | 0x20;
  return byte >= 48 && byte <= 57
    ? byte - 48
    : small >= 97 && small <= 102
      ? small - 87
      : NaN;
}

/** Reads one character at a time, and leaves `next` after it. */
export class CharacterReader {
  next = 0;
  /** Whether it took for an escape what may be none, as in `C:\temp`. */
  hasGuessed = false;
  private _isByte = false;

  read(bytes: Uint8Array, at: number, unescapes: boolean): number {
    const point = this._point(bytes, at, unescapes);
    return fold(
      point >= JAMO.first && point <= JAMO.lastLead
        ? this._syllable(bytes, point, unescapes)
        : point
    );
  }

  private _syllable(
    bytes: Uint8Array,
    lead: number,
    unescapes: boolean
  ): number {
    for (let syllable = lead; ;) {
      const after = this.next;
      const letter = this._point(bytes, after, unescapes);
      const joined =
        letter > JAMO.lastLead && letter <= JAMO.last
          ? String.fromCharCode(syllable, letter).normalize()
          : '';
      if (joined.length !== 1) {
        this.next = after;
        return syllable;
      }
      syllable = joined.charCodeAt(0);
    }
  }

  /** UTF-8 where it is valid as such, else Windows-1252. */
  private _point(bytes: Uint8Array, at: number, unescapes: boolean): number {
    let point = this._unit(bytes, at, unescapes);
    if (point === ESCAPE) {
      return this._skipColour(bytes);
    }
    if (point >= 0x80 && this._isByte) {
      point = this._sequence(bytes, point, unescapes);
    } else if (point >= 0xd800 && point < 0xdc00) {
      const after = this.next;
      const low = this._unit(bytes, after, unescapes) - 0xdc00;
      if (low >= 0 && low < 0x400) {
        return 0x10000 + ((point - 0xd800) << 10) + low;
      }
      this.next = after;
    }
    return point;
  }

  private _sequence(
    bytes: Uint8Array,
    lead: number,
    unescapes: boolean
  ): number {
    const after = this.next;
    const more = lead >= 0xf0 ? 3 : lead >= 0xe0 ? 2 : 1;
    let point = lead & (0x3f >> more);
    for (let count = 0; count < more; count++) {
      const unit = this._unit(bytes, this.next, unescapes);
      if (lead < 0xc2 || lead > 0xf4 || unit >> 6 !== 2) {
        this.next = after;
        return WINDOWS_1252.charCodeAt(lead);
      }
      point = (point << 6) | (unit & 0x3f);
    }
    return point;
  }

  /** A traceback's colours end in a letter, right before the text. */
  private _skipColour(bytes: Uint8Array): number {
    const end = Math.min(bytes.length, this.next + LONGEST_ESCAPE);
    for (let at = this.next + 1; bytes[this.next] === 0x5b && at < end; at++) {
      if (bytes[at] >= 0x40) {
        this.next = at + 1;
        break;
      }
    }
    return 0x20;
  }

  /** A byte, or what an escape stands for. */
  private _unit(bytes: Uint8Array, at: number, unescapes: boolean): number {
    const byte = at < bytes.length ? bytes[at] : 0;
    this._isByte = true;
    const point =
      !unescapes || byte >= 0x80
        ? NaN
        : byte === BACKSLASH
          ? this._afterBackslash(bytes, at + 1)
          : byte === PERCENT
            ? this._hexByte(bytes, at + 1)
            : byte === AMPERSAND
              ? this._entity(bytes, at + 1)
              : NaN;
    if (point === AMPERSAND) {
      // HTML that was escaped again, as in `\u0026uuml;` or `&amp;uuml;`.
      const after = this.next;
      const inner = this._entity(bytes, after);
      this.next = inner >= 0 ? this.next : after;
      return inner >= 0 ? inner : point;
    }
    if (point >= 0) {
      return point | 0;
    }
    this._isByte = true;
    this.next = at + 1;
    return byte;
  }

  private _afterBackslash(
    bytes: Uint8Array,
    at: number,
    mayBeCommand = true
  ): number {
    // Text that was escaped twice has each backslash doubled.
    const last = at + LONGEST_ESCAPE;
    while (bytes[at] === BACKSLASH && at < last) {
      at++;
    }
    if (bytes[at] === PERCENT || bytes[at] === AMPERSAND) {
      return this._unit(bytes, at, true);
    }
    const command = mayBeCommand ? this._command(bytes, at) : NaN;
    if (command >= 0) {
      // The backslash that it stands for may start an escape of the value's own.
      const after = this.next;
      const inner =
        command === BACKSLASH && bytes[after] !== BACKSLASH
          ? this._afterBackslash(bytes, after, false)
          : NaN;
      this.next = inner >= 0 ? this.next : after;
      this.hasGuessed = true;
      return inner >= 0 ? inner : command;
    }
    const letter = String.fromCharCode(bytes[at]);
    this.next = at + 1;
    if (letter === 'n' || letter === 'r' || letter === 't') {
      this.hasGuessed ||=
        SIMPLE[bytes[at + 1]] % 4 === LETTER || bytes[at + 1] >= 0x80;
      return 0x20;
    }
    if (letter === 'u') {
      this._isByte = false;
      return this._number(bytes, at + 1, 4, 16);
    }
    // PHP's JSON escapes the slash.
    return letter === 'x'
      ? this._hexByte(bytes, at + 1)
      : letter === '/'
        ? 0x2f
        : NaN;
  }

  /** A command of LaTeX ends in a space or in `{}`. */
  private _command(bytes: Uint8Array, at: number): number {
    for (const { name, point } of COMMANDS) {
      const end = at + name.length;
      const isBraced = bytes[end] === 0x7b && bytes[end + 1] === 0x7d;
      if (
        bytes[at] === name[0] &&
        (isBraced || bytes[end] === 0x20) &&
        name.every((byte, index) => bytes[at + index] === byte)
      ) {
        this.next = end + (isBraced ? 2 : 1);
        return point;
      }
    }
    return NaN;
  }

  private _hexByte(bytes: Uint8Array, at: number): number {
    const byte = this._number(bytes, at, 2, 16);
    this.hasGuessed ||= byte >= 0;
    return byte;
  }

  private _entity(bytes: Uint8Array, at: number): number {
    let length = Number(bytes[at] === 0x23);
    while (
      length < LONGEST_ENTITY &&
      SIMPLE[bytes[at + length]] % 4 === LETTER
    ) {
      length++;
    }
    if (length < 2 || bytes[at + length] !== 0x3b) {
      return NaN;
    }
    const entity = `&${String.fromCharCode(...bytes.subarray(at, at + length))};`;
    const text = decodeHTMLStrict(entity);
    const point = text === entity ? NaN : (text.codePointAt(0) ?? NaN);
    this._isByte = false;
    this.next = at + length + 1;
    return point;
  }

  private _number(
    bytes: Uint8Array,
    at: number,
    digits: number,
    base: number
  ): number {
    let number = 0;
    for (this.next = at; this.next < at + digits; this.next++) {
      number = number * base + digitOf(bytes[this.next]);
    }
    return number;
  }
}
