/** What only the tab's own panel asks of the worker. A kernel cannot start these. */
import {
  encryptKeyring,
  newIdentity,
  openKeyring,
  type IIdentity,
  type IKeyringFile,
  type Lock
} from '../core/keys/keyring-file.js';
import type { Operations } from './engine.js';

export const TAB_OPERATIONS = {
  // Here, because scrypt would freeze the page for a second.
  encryptKeyring: (
    _,
    { keyring, lock }: { keyring: IKeyringFile; lock: Lock }
  ) => encryptKeyring(keyring, lock),
  openKeyring: (
    _,
    { file, secrets }: { file: Uint8Array; secrets: string[] }
  ) => openKeyring(file, secrets),
  newIdentity: newIdentity as (
    context: unknown,
    request: object
  ) => Promise<IIdentity>
} satisfies Operations;
