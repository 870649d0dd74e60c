/** The check of an encrypted or a signed footer, and what to say when it fails. */
import { equalBytes } from '@noble/ciphers/utils.js';

import { concat, EMPTY } from '../bytes.js';
import { GCM_OVERHEAD } from '../crypto/cipher.js';
import { footerAad, unframe, type IFileIdentity } from '../crypto/modules.js';
import {
  ConfigError,
  IntegrityError,
  KeyAccessError,
  tampered
} from '../errors.js';
import {
  FileMetaData,
  type AesParameters,
  type Algorithm
} from '../format/structs.js';
import { decode } from '../format/thrift.js';
import type { FileKeys } from '../keys/file-keys.js';
import { quote, quoteTyped } from '../names.js';
import { spellPrefix } from '../properties/aad-prefix.js';

export interface IEncryption {
  algorithm: Algorithm;
  parameters: AesParameters;
  fileId: Uint8Array;
  keys: FileKeys;
  /** Absent while the AAD prefix is unknown. */
  identity?: IFileIdentity;
}

function aadPrefix(
  { aad_prefix: stored, supply_aad_prefix: isSupplied }: AesParameters,
  expected: Uint8Array | undefined
): Uint8Array {
  if (expected === undefined) {
    if (isSupplied && !stored) {
      throw new ConfigError(
        'The file was written with an AAD prefix that it does not store. Give it as seal.aad.prefix.'
      );
    }
    return stored ?? EMPTY;
  }
  if (stored ? !equalBytes(stored, expected) : !isSupplied) {
    const found = stored
      ? `the AAD prefix ${quote(spellPrefix(stored))}`
      : 'no AAD prefix';
    throw new IntegrityError(
      'tampered',
      `The file has ${found}, but ${quote(spellPrefix(expected))} was expected: it may have been replaced by another. Check the file and seal.aad.prefix.`
    );
  }
  return expected;
}

function identify(encryption: IEncryption, prefix?: Uint8Array): IFileIdentity {
  const aad = concat([
    aadPrefix(encryption.parameters, prefix),
    encryption.fileId
  ]);
  return (encryption.identity = { algorithm: encryption.algorithm, aad });
}

async function mismatch(
  { parameters, keys }: IEncryption,
  what: string
): Promise<IntegrityError> {
  const { material, reference, masterKeyId } = await keys.origin(
    keys.footerSlot
  );
  const otherCauses = [
    parameters.supply_aad_prefix && 'seal.aad.prefix is wrong',
    !material && `${quoteTyped(masterKeyId)} is the wrong key`,
    reference !== undefined &&
      'the key material beside it belongs to another file'
  ].filter(Boolean);
  return otherCauses.length === 0
    ? tampered(what)
    : new IntegrityError(
        'tampered',
        `${what}: the file was changed, or ${otherCauses.join(', or ')}. Check that, or restore it from a good copy.`
      );
}

/** A footer starts with the headers of its version and of its schema list. */
function startsLikeFooter(bytes: Uint8Array | undefined): boolean {
  return bytes?.[0] === 0x15 && bytes[2] === 0x19 && (bytes[3] & 15) === 12;
}

export async function decryptFooter(
  encryption: IEncryption,
  module: Uint8Array,
  prefix?: Uint8Array
): Promise<FileMetaData> {
  const { keys } = encryption;
  const sealed = unframe(module);
  if (!sealed) {
    throw tampered('The encrypted footer has the wrong length');
  }
  const identity = identify(encryption, prefix);
  const { cipher } = await keys.unlock(keys.footerSlot);
  const plaintext = await cipher.open(sealed, footerAad(identity));
  if (plaintext) {
    return decode(FileMetaData, plaintext);
  }
  // DuckDB writes no file id and no AAD, and encrypts every column without saying so.
  const fromDuckDb =
    identity.aad?.length === 0 && (await cipher.open(sealed, EMPTY));
  if (fromDuckDb) {
    identity.aad = undefined;
    const metadata = decode(FileMetaData, fromDuckDb);
    for (const chunk of metadata.row_groups.flatMap(group => group.columns)) {
      chunk.crypto_metadata ??= { ENCRYPTION_WITH_FOOTER_KEY: {} };
    }
    return metadata;
  }
  const { material, masterKeyId } = await keys.origin(keys.footerSlot);
  if (!material && !startsLikeFooter(await cipher.peek(sealed))) {
    throw new KeyAccessError(
      'key_wrong',
      `${quoteTyped(masterKeyId)} is the wrong key for this file's footer, or the footer was changed. Use the key that the file was written with.`
    );
  }
  throw await mismatch(encryption, 'The footer fails its integrity check');
}

export async function checkSignature(
  encryption: IEncryption,
  footer: Uint8Array,
  signature: Uint8Array,
  prefix?: Uint8Array
): Promise<void> {
  if (signature.length !== GCM_OVERHEAD) {
    throw tampered("The footer's signature is missing or has the wrong length");
  }
  const identity = identify(encryption, prefix);
  const { cipher } = await encryption.keys.unlock(encryption.keys.footerSlot);
  if (!(await cipher.hasSigned(footer, signature, footerAad(identity)))) {
    throw await mismatch(encryption, "The footer's signature does not match");
  }
}
