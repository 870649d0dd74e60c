import type { IErrorData } from '../errors.js';
import type { IDamageSite } from '../file/chunk.js';
import type { FooterMode, Integrity } from '../file/footer.js';
import type { Algorithm } from '../format/structs.js';

/** How a data key hangs from its master key. */
export interface IKeyChain {
  wrapping: 'double' | 'single' | 'direct';
  /** The id of the key-encryption key, with double wrapping. */
  kekId: string | null;
  /** Whether the key material is in a file beside the data. */
  external: boolean;
  /** Known once the key is unwrapped. */
  dataKeyBits: number | null;
}

export interface IFooterReport {
  mode: FooterMode;
  integrity: Integrity;
  masterKeyId: string | null;
  keyChain: IKeyChain | null;
  /** Why the check failed or was not made. */
  reason: string | null;
}

export interface IColumnReport {
  path: string[];
  state: 'plain' | 'unlocked' | 'locked';
  masterKeyId: string | null;
  usesFooterKey: boolean;
  keyChain: IKeyChain | null;
  /** Why it is locked. */
  reason: string | null;
  /** What would detect a change to its data. It says nothing of whether that was checked. */
  authentication: 'AES-GCM' | 'SHA-256' | 'none';
  type: string;
  codec: string | null;
  /** As stored, over all row groups. Unknown for a locked column under an encrypted footer. */
  size: number | null;
}

export interface IProblem extends IErrorData {
  /** In a folder's report, the file that has it. */
  file?: string;
  site?: IDamageSite;
}

/** A report in a few words, none of which names a column. */
export interface IVerdict {
  /**
   * `verified`: every byte of data passed a check. `partial`: all that could be checked
   * passed. `footer`: the footer passed, and the pages have had no full check.
   */
  level: 'verified' | 'partial' | 'footer' | 'failed' | 'unchecked' | 'none';
  /** Such as "2 of 5 columns encrypted". */
  protection: string;
  /** Such as "Footer verified; pages not checked yet". */
  integrity: string;
  /** The same, for a notebook to store: it claims nothing of the present. */
  asItWas: string;
  checked: string[];
  notChecked: string[];
}

/** What is known of a file or a folder. It holds no key, and no value of any column. */
export interface IReport {
  path: string;
  size: number;
  /** The random id of an encrypted file, in hex. */
  fileId: string | null;
  algorithm: Algorithm | null;
  footer: IFooterReport;
  /** `checked` is true only where the prefix was compared with an expected one. */
  aadPrefix: { value: string | null; stored: boolean; checked: boolean } | null;
  kms: { instanceId: string | null; url: string | null } | null;
  createdBy: string | null;
  rows: number | null;
  rowGroups: number | null;
  columns: IColumnReport[];
  /** What no check covers, a sentence each. */
  uncovered: string[];
  problems: IProblem[];
  /** What the user should know about this call. */
  notices: string[];
  /** Only from a write: the rules of a policy that applied. */
  rules?: string[];
  /** Only from `encrypt` and `decrypt`: the paths of the source's encrypted columns. */
  wereEncrypted?: string[][];
  verdict?: IVerdict;
  /** Only from a read, which checks the pages that it uses. */
  wasRead?: boolean;
  /** Only from `verify`: whether everything that could be checked passed. */
  ok?: boolean;
  /** Only from `verify`: how many modules and digests were checked. */
  checked?: { modules: number; digests: number };
  /** For a folder: a report for each file. The fields above then summarise them. */
  files?: IReport[];
}

export interface IRotatedFile {
  path: string;
  /** What was replaced or, in a dry run, would be. */
  replaced: 'key material' | 'footer';
  masterKeyIds: string[];
}

export interface IRotation {
  path: string;
  dryRun: boolean;
  files: IRotatedFile[];
  /** The master keys that did not change, and so still open the files. */
  unchanged: string[];
  notices: string[];
}
