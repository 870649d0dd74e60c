/** Guesses at which plain columns should be encrypted. They are advice, and fail nothing. */

export const SAMPLE_SIZE = 100;

const PEOPLE =
  /\b((first|last|full|given|family|middle|maiden|patient|customer|employee) ?name|surname)s?\b/;
const TELLING =
  /\b(ssn|social security|passport|iban|e ?mail|phone|dob|birth ?(date|day)|date of birth|salary|diagnosis|password|credit ?card|card (number|no)|cvv|tax id|national id|(home|street) address)s?\b/;

function wordsOf(name: string): string {
  return name
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .replace(/[\W_]+/g, ' ')
    .toLowerCase();
}

export function isNameOfPeople(column: string): boolean {
  return (
    PEOPLE.test(wordsOf(column)) ||
    /^(name|patient|customer|person)s?$/i.test(column)
  );
}

function isCard(value: string): boolean {
  const digits = value.replace(/[ -]/g, '');
  const weighted = [...digits]
    .reverse()
    .map((digit, at) => Number(digit) * (1 + (at % 2)));
  return (
    /^[2-6]\d{12,18}$/.test(digits) &&
    weighted.reduce((sum, part) => sum + (part > 9 ? part - 9 : part), 0) %
      10 ===
      0
  );
}

const LOOKS: [string, (value: string) => boolean][] = [
  ['card numbers', isCard],
  ['e-mail addresses', value => /^[^\s@]+@[^\s@.]+(\.[^\s@.]+)+$/.test(value)],
  ['social security numbers', value => /^\d{3}-\d\d-\d{4}$/.test(value)]
];

function isValue(name: string): boolean {
  return name.length < 256 && LOOKS.some(([, fits]) => fits(name));
}

/** A wildcard also fits a value in the first row of a CSV without a header, as `*card*` does Ricardo. */
export function isSpeltBy(patterns: readonly string[], name: string): boolean {
  const split = (text: string): string[] =>
    text.toLowerCase().match(/\p{L}+|\p{N}+/gu) ?? [];
  const known = new Set(patterns.flatMap(split));
  return (
    !isValue(name) &&
    [...split(name), ...split(wordsOf(name))].some(word => known.has(word))
  );
}

/** In a CSV without a header, the first row's values would be reported as names. */
export function withoutValuesAsNames(
  columns: Map<string, string[]>
): Map<string, string[]> {
  return [...columns.keys()].some(isValue)
    ? new Map(
        [...columns].map(([first, rest], at) => [
          `#${at + 1}`,
          [first, ...rest]
        ])
      )
    : columns;
}

/** Why a column looks sensitive, if it does. One number in ten passes Luhn's check by chance, so most values must fit. */
export function suspicion(
  column: string,
  sample: readonly string[]
): string | undefined {
  const values = sample
    .map(value => value.trim())
    .filter(value => value !== '' && value.length < 256);
  const look = LOOKS.find(
    ([, fits]) => values.filter(fits).length > 0.7 * values.length
  );
  if (look) {
    return `its values look like ${look[0]}`;
  }
  return [PEOPLE, TELLING].some(names => names.test(wordsOf(column)))
    ? 'its name suggests personal data'
    : undefined;
}
