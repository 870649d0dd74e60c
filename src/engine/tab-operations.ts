/** What only the tab's own views ask of the worker. A kernel cannot start these. */
import {
  decryptKeyring,
  encryptKeyring,
  type IKeyringEntry
} from '../core/keys/keyring-file.js';
import { preview } from '../core/operations/explore/preview.js';
import { rawFooter } from '../core/operations/explore/raw-footer.js';
import {
  listPages,
  survey,
  type ISurvey
} from '../core/operations/explore/survey.js';
import { tryTampering } from '../core/operations/explore/tamper.js';
import type { Operations } from './engine.js';
import { onFile } from './file-operations.js';

export const TAB_OPERATIONS = {
  survey: onFile<object, ISurvey>(survey),
  rawFooter: onFile<object, string>(rawFooter),
  pages: onFile(
    (file, { rowGroup, column }: { rowGroup: number; column: number }) =>
      listPages(file, rowGroup, column)
  ),
  preview: onFile(
    (
      file,
      { names, start, end }: { names: string[]; start: number; end: number }
    ) => preview(file, names, start, end)
  ),
  tamper: onFile((file, { offset }: { offset: number }) =>
    tryTampering(file, offset)
  ),
  // Here, because scrypt would freeze the page for a second.
  encryptKeyring: (
    _,
    { entries, passphrase }: { entries: IKeyringEntry[]; passphrase: string }
  ) => encryptKeyring(entries, passphrase),
  decryptKeyring: (
    _,
    { file, passphrase }: { file: Uint8Array; passphrase: string }
  ) => decryptKeyring(file, passphrase)
} satisfies Operations;
