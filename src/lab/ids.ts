export const CommandIDs = {
  showKeys: 'parquet-seal:show-keys',
  lock: 'parquet-seal:lock',
  unlock: 'parquet-seal:unlock',
  openInspector: 'parquet-seal:open-inspector',
  protect: 'parquet-seal:protect',
  share: 'parquet-seal:share',
  audit: 'parquet-seal:audit',
  inspect: 'parquet-seal:inspect',
  encrypt: 'parquet-seal:encrypt',
  decrypt: 'parquet-seal:decrypt',
  verify: 'parquet-seal:verify',
  rotate: 'parquet-seal:rotate'
} as const;

export const INSPECTOR_FACTORY = 'Parquet Inspector';

export function randomId(): string {
  // crypto.randomUUID is absent over plain HTTP.
  return Array.from(crypto.getRandomValues(new Uint32Array(4)), word =>
    word.toString(36)
  ).join('');
}
