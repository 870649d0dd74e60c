/** Finding columns by their names. */

/** Any part of a name, in any letter case. `*` stands for any text, and then the whole name must fit. */
export function matchesPattern(column: string, pattern: string): boolean {
  const parts = pattern
    .trim()
    .split('*')
    .map(part => part.replace(/[^\p{L}\p{N}_\s-]/gu, '\\$&'));
  return new RegExp(
    parts.length > 1 ? `^${parts.join('.*')}$` : parts[0],
    'i'
  ).test(column);
}

/** By whole words, so that "card" finds CreditCard and credit_card_no, but not discard. */
export function looksSensitive(
  column: string,
  sensitiveWords: readonly string[]
): boolean {
  const words = column
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .toLowerCase()
    .split(/[^\p{L}]+/u);
  return sensitiveWords.some(
    word =>
      words.includes(word.toLowerCase()) ||
      words.join('') === word.toLowerCase()
  );
}
