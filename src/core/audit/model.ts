/** What an audit reports. No part of it holds a value or a key. */

/** Why something was not searched. Only `format` and `hidden` leave the audit passing, unless it is strict. */
export type Gap = 'key' | 'limit' | 'unreadable' | 'format' | 'hidden';

export interface IFinding {
  kind: 'copy' | 'policy' | 'sensitive' | 'unchecked';
  /** Relative to the audited folder. A value in it is masked. */
  path: string;
  /** Whether it fails the audit. */
  fails: boolean;
  message: string;
  remedy: string;
  /** The first lines, cells, sheets or columns in which it stands. */
  places: string[];
  /** For a copy, the encrypted column that it is of. Otherwise the column at fault. */
  column?: string;
  /** For a copy of a master key, its id. */
  masterKeyId?: string;
  /** For a copy: how many different values, and the first files that have them encrypted. */
  count?: number;
  sourceFiles?: string[];
  gap?: Gap;
}

export interface IKeyUse {
  masterKeyId: string;
  /** As its service names it or, for a listed key, its fingerprint. `null` where neither is known. */
  version: string | null;
  files: string[];
}

export interface IAudit {
  path: string;
  ok: boolean;
  headline: string;
  /** The files that were gone through, and the different values that were looked for. */
  searched: {
    files: number;
    encryptedFiles: number;
    bytes: number;
    values: number;
  };
  findings: IFinding[];
  keys: IKeyUse[];
  notes: string[];
}

export function counted(count: number, one: string, many = `${one}s`): string {
  return `${count.toLocaleString('en')} ${count === 1 ? one : many}`;
}
