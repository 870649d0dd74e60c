/** What only the tab's own panel asks of the worker. A kernel cannot start these. */
import {
  decryptKeyring,
  encryptKeyring,
  type IKeyringEntry
} from '../core/keys/keyring-file.js';
import type { Operations } from './engine.js';

export const TAB_OPERATIONS = {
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
