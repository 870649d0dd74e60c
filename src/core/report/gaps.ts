import { quoteAll } from '../names.js';

/** Each kind of thing that no check covers: its name in a verdict, and how its sentence starts. */
const GAPS = {
  file: [
    'anything',
    'The file is not encrypted, so nothing in it is authenticated'
  ],
  footer: [
    'the footer',
    'The footer was not checked, so nothing that it says is authenticated'
  ],
  order: [
    'the order of pages',
    'The file uses no AAD, as DuckDB writes it, so swapped pages are not detected'
  ],
  ctr: [
    'AES-CTR pages',
    'AES-CTR does not authenticate the pages of these columns'
  ],
  digests: [
    'plain columns without digests',
    'These plain columns have no digests, so changes to them are not detected'
  ],
  locked: [
    'locked columns',
    'These columns cannot be checked without their keys'
  ],
  levels: [
    'the levels of V2 pages',
    'Its V2 pages keep their repetition and definition levels outside the encryption, as parquet-java writes them'
  ],
  hidden: [
    'hidden files',
    'These files are hidden from readers, so they are skipped, and may hold plaintext'
  ]
} as const;

/** The sentence for a report's `uncovered`. None where `names` is empty. */
export function gap(
  kind: keyof typeof GAPS,
  names?: readonly string[]
): string[] {
  const [, start] = GAPS[kind];
  if (!names) {
    return [`${start}.`];
  }
  return names.length > 0 ? [`${start}: ${quoteAll(names)}.`] : [];
}

/** The kinds among these sentences, in words that name no column. */
export function gapNames(uncovered: readonly string[]): string[] {
  return Object.values(GAPS)
    .filter(([, start]) =>
      uncovered.some(sentence => sentence.startsWith(start))
    )
    .map(([name]) => name);
}
