/** A keyring as it is exported, shared and saved: JSON in an armored age file. */
import {
  armor,
  Decrypter,
  Encrypter,
  generateIdentity,
  identityToRecipient
} from 'age-encryption';

import { fromBase64, textOf, toBase64 } from '../bytes.js';
import { KEY_LENGTHS } from '../crypto/provider.js';
import {
  ConfigError,
  FormatError,
  KeyAccessError,
  messageOf
} from '../errors.js';
import { fieldsOf, parseObject } from '../json.js';
import { decodeText } from '../properties/encoding.js';
import { parseKeyList } from '../properties/key-list.js';

const FORMAT = 'parquet-seal keyring';
const VERSION = 1;

/** One version of a master key. In a list, an id's newest version comes first. */
export interface IKeyringEntry {
  id: string;
  key: Uint8Array;
}

/** A person's age identity, and the public recipient that others share keys with. */
export interface IIdentity {
  secret: string;
  recipient: string;
}

export interface IKeyringFile {
  entries: readonly IKeyringEntry[];
  /** Only in a saved keyring: whoever gets an export must not get what is shared later. */
  identity?: IIdentity;
}

/** age allows a passphrase only on its own. */
export type Lock = { passphrase: string } | { recipients: readonly string[] };

const IDENTITY_LINE = /^\s*(AGE-SECRET-KEY-[A-Z0-9-]+)\s*$/gm;

function notAKeyring(): FormatError {
  return new FormatError(
    'malformed',
    'This is not a parquet-seal keyring, or it is damaged. Choose a file that the key panel exported.'
  );
}

export async function newIdentity(): Promise<IIdentity> {
  const secret = await generateIdentity();
  return { secret, recipient: await identityToRecipient(secret) };
}

function encrypterFor(lock: Lock): Encrypter {
  const encrypter = new Encrypter();
  if ('passphrase' in lock) {
    encrypter.setPassphrase(lock.passphrase);
    return encrypter;
  }
  if (lock.recipients.length === 0) {
    throw new ConfigError(
      'Give at least one recipient. Each starts with age1.'
    );
  }
  lock.recipients.forEach((recipient, index) => {
    try {
      encrypter.addRecipient(recipient);
    } catch {
      // It may be an identity, pasted by mistake.
      throw new ConfigError(
        `Recipient ${index + 1} is not valid. Each starts with age1, and must be copied whole.`
      );
    }
  });
  return encrypter;
}

export async function encryptKeyring(
  { entries, identity }: IKeyringFile,
  lock: Lock
): Promise<string> {
  const keys = entries.map(({ id, key }) => ({ id, key: toBase64(key) }));
  const json = JSON.stringify({
    format: FORMAT,
    version: VERSION,
    keys,
    identity
  });
  return armor.encode(await encrypterFor(lock).encrypt(json));
}

async function decryptText(
  file: Uint8Array,
  secrets: readonly string[]
): Promise<string> {
  const decrypter = new Decrypter();
  for (const secret of secrets) {
    const identities = [...secret.matchAll(IDENTITY_LINE)];
    try {
      identities.forEach(([, identity]) => decrypter.addIdentity(identity));
    } catch {
      throw new ConfigError(
        'The age identity is damaged. Copy it again, whole.'
      );
    }
    if (identities.length === 0) {
      decrypter.addPassphrase(secret);
    }
  }
  let binary = file;
  try {
    // Mail, chat and PowerShell change a text's spaces, line ends and encoding.
    const lines = decodeText(file).split(/[\r\n]/);
    const armored = lines.flatMap(line => line.trim() || []).join('\n');
    binary = armored.startsWith('-----BEGIN') ? armor.decode(armored) : file;
    return await decrypter.decrypt(binary, 'text');
  } catch (error) {
    const hasPassphrase = textOf(binary.subarray(0, 64)).includes('-> scrypt');
    throw messageOf(error).includes('no identity matched')
      ? new KeyAccessError(
          'key_wrong',
          hasPassphrase
            ? 'The passphrase does not open this keyring. Try again.'
            : 'This keyring was shared with another recipient. Use that identity, or ask for it to be shared with yours.'
        )
      : notAKeyring();
  }
}

function entryOf(entry: unknown): IKeyringEntry {
  const { id, key: encoded } = fieldsOf(entry);
  const key = typeof encoded === 'string' ? fromBase64(encoded) : undefined;
  if (typeof id !== 'string' || !key || !KEY_LENGTHS.includes(key.length)) {
    throw notAKeyring();
  }
  return { id, key };
}

/** For `age -r … keys.txt`. */
function fromKeyList(text: string): IKeyringFile {
  try {
    return {
      entries: [...parseKeyList(text, '')].map(([id, key]) => ({ id, key }))
    };
  } catch {
    throw notAKeyring();
  }
}

/** @param secrets - Each a passphrase, or the text of an age identity file. */
export async function openKeyring(
  file: Uint8Array,
  secrets: readonly string[]
): Promise<IKeyringFile> {
  const text = await decryptText(file, secrets);
  const keyring = parseObject(text);
  if (!keyring) {
    return fromKeyList(text);
  }
  if (keyring.format !== FORMAT || !Array.isArray(keyring.keys)) {
    throw notAKeyring();
  }
  if (keyring.version !== VERSION) {
    throw new FormatError(
      'unsupported',
      'This keyring is from a newer parquet-seal. Upgrade to open it.'
    );
  }
  const { secret, recipient } = fieldsOf(keyring.identity);
  return {
    entries: keyring.keys.map(entryOf),
    identity:
      typeof secret === 'string' && typeof recipient === 'string'
        ? { secret, recipient }
        : undefined
  };
}

export async function decryptKeyring(
  file: Uint8Array,
  secret: string
): Promise<IKeyringEntry[]> {
  return [...(await openKeyring(file, [secret])).entries];
}
