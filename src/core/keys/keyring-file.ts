/** A keyring as it is exported and saved: JSON in an armored age file, under a passphrase. */
import { armor, Decrypter, Encrypter } from 'age-encryption';

import { fromBase64, textOf, toBase64 } from '../bytes.js';
import { KEY_LENGTHS } from '../crypto/provider.js';
import { FormatError, KeyAccessError, messageOf } from '../errors.js';
import { isRecord, parseObject } from '../json.js';

const FORMAT = 'parquet-seal keyring';
const VERSION = 1;

/** One version of a master key. In a list, an id's newest version comes first. */
export interface IKeyringEntry {
  id: string;
  key: Uint8Array;
}

function notAKeyring(): FormatError {
  return new FormatError(
    'malformed',
    'This is not a parquet-seal keyring, or it is damaged. Choose a file that the key panel exported.'
  );
}

export async function encryptKeyring(
  entries: readonly IKeyringEntry[],
  passphrase: string
): Promise<string> {
  const encrypter = new Encrypter();
  encrypter.setPassphrase(passphrase);
  const keys = entries.map(({ id, key }) => ({ id, key: toBase64(key) }));
  return armor.encode(
    await encrypter.encrypt(
      JSON.stringify({ format: FORMAT, version: VERSION, keys })
    )
  );
}

export async function decryptKeyring(
  file: Uint8Array,
  passphrase: string
): Promise<IKeyringEntry[]> {
  const decrypter = new Decrypter();
  decrypter.addPassphrase(passphrase);
  let text;
  try {
    const armored = textOf(file).trim();
    text = await decrypter.decrypt(
      armored.startsWith('-----BEGIN') ? armor.decode(armored) : file,
      'text'
    );
  } catch (error) {
    throw messageOf(error).includes('no identity matched')
      ? new KeyAccessError(
          'key_wrong',
          'The passphrase does not open this keyring. Try again.'
        )
      : notAKeyring();
  }
  const keyring = parseObject(text);
  if (keyring?.format !== FORMAT || !Array.isArray(keyring.keys)) {
    throw notAKeyring();
  }
  if (keyring.version !== VERSION) {
    throw new FormatError(
      'unsupported',
      'This keyring is from a newer parquet-seal. Upgrade to open it.'
    );
  }
  return keyring.keys.map((entry: unknown) => {
    const key =
      isRecord(entry) && typeof entry.key === 'string'
        ? fromBase64(entry.key)
        : undefined;
    if (
      !isRecord(entry) ||
      typeof entry.id !== 'string' ||
      !key ||
      !KEY_LENGTHS.includes(key.length)
    ) {
      throw notAKeyring();
    }
    return { id: entry.id, key };
  });
}
