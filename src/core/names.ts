import { closest, distance } from 'fastest-levenshtein';

const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\u202a-\u202e\u2066-\u2069]/gu;
const LONGEST_NAME = 200;
const NAMES_LISTED = 12;

function unicodeEscape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** Escape what could move a terminal's cursor or reorder its text. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, unicodeEscape);
}

/** A name from a file, fit for a message. */
export function quote(name: string): string {
  const cut = name.length > LONGEST_NAME ? '…' : '';
  return `'${printable(name.slice(0, LONGEST_NAME))}${cut}'`;
}

/** Whether text holds a run that reads as a key or a token rather than as words. */
export function looksSecret(text: string): boolean {
  if (
    /[\w+/-]{22}==|[\w+/-]{43}=|[0-9a-f]{32}|\bhv[sbr]\.\S{8}|AGE-SECRET-KEY-/i.test(
      text
    )
  ) {
    return true;
  }
  // Random base64 switches between capitals, small letters and digits far more often than words do.
  return (text.match(/[\w+/-]{16,}/g) ?? []).some(run => {
    const stretches = run.match(/[A-Z]+|[a-z]+|[\d+/]+/g)?.length ?? 0;
    const capitals = run.replace(/[^A-Z]/g, '').length;
    return (
      capitals > 0 &&
      /[a-z]/.test(run) &&
      (stretches >= 0.4 * run.length ||
        (run.length >= 22 && capitals >= run.length / 5))
    );
  });
}

/** What a user typed, fit for a message: it may be a key in the wrong place. */
export function quoteTyped(text: string): string {
  return looksSecret(text) ? '(hidden, as it looks like a key)' : quote(text);
}

export function quoteAll(names: readonly string[]): string {
  const listed = names.slice(0, NAMES_LISTED).map(quote).join(', ');
  const more = names.length - NAMES_LISTED;
  return more > 0 ? `${listed} and ${more} more` : listed || 'none';
}

/** A sentence that offers the nearest name, or all of them when none is near. */
export function suggest(name: string, known: readonly string[]): string {
  const sameLetters = known.find(
    other => other.toLowerCase() === name.toLowerCase()
  );
  if (sameLetters !== undefined) {
    return `Did you mean ${quote(sameLetters)}? It differs only in letter case.`;
  }
  const nearest = known.length > 0 ? closest(name, known) : undefined;
  return nearest !== undefined &&
    distance(name, nearest) <= Math.max(2, name.length / 2)
    ? `Did you mean ${quote(nearest)}?`
    : `Choose from: ${quoteAll(known)}.`;
}
