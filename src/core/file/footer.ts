/** Reading and checking the footer, in its three modes. */
import { equalBytes } from '@noble/ciphers/utils.js';

import { concat, EMPTY, textOf, utf8 } from '../bytes.js';
import { GCM_OVERHEAD } from '../crypto/cipher.js';
import { footerAad, unframe, type IFileIdentity } from '../crypto/modules.js';
import {
  ConfigError,
  IntegrityError,
  isDamage,
  isFinding,
  KeyAccessError,
  tampered,
  type SealError
} from '../errors.js';
import {
  FileCryptoMetaData,
  FileMetaData,
  type AesParameters,
  type Algorithm
} from '../format/structs.js';
import type { ITail } from '../format/tail.js';
import { decode, decodePrefix } from '../format/thrift.js';
import type { IJob } from '../job.js';
import { FileKeys, type KnownKeys } from '../keys/file-keys.js';
import { MATERIAL_TYPE } from '../keys/material.js';
import { quote, quoteTyped } from '../names.js';

export type FooterMode = 'encrypted' | 'plaintext' | 'none';
export type Integrity = 'verified' | 'failed' | 'unchecked' | 'none';

export interface IEncryption {
  algorithm: Algorithm;
  parameters: AesParameters;
  fileId: Uint8Array;
  keys: FileKeys;
  /** Absent while the AAD prefix is unknown. */
  identity?: IFileIdentity;
}

export interface IFooter {
  mode: FooterMode;
  integrity: Integrity;
  /** Why the check failed, or could not be made. */
  problem?: SealError;
  /** Absent under an encrypted footer that did not open. */
  metadata?: FileMetaData;
  encryption?: IEncryption;
  /** The length of the tail's readable first part: crypto metadata, or a plaintext footer. */
  clearLength: number;
}

interface IFooterRequest {
  job: IJob;
  path: string;
  tail: ITail;
  known?: KnownKeys;
}

function encryptionOf(
  { job, path, known }: IFooterRequest,
  crypto: FileCryptoMetaData
): IEncryption {
  const { AES_GCM_V1: gcm, AES_GCM_CTR_V1: ctr } = crypto.encryption_algorithm;
  const parameters = gcm ?? ctr;
  if (!parameters || (gcm && ctr)) {
    throw tampered('The file names no known encryption algorithm');
  }
  const fileId = parameters.aad_file_unique ?? EMPTY;
  const keys = new FileKeys(
    job,
    path,
    fileId,
    { metadata: crypto.key_metadata },
    known
  );
  return {
    algorithm: gcm ? 'AES_GCM_V1' : 'AES_GCM_CTR_V1',
    parameters,
    fileId,
    keys
  };
}

function aadPrefix(
  { aad_prefix: stored, supply_aad_prefix: isSupplied }: AesParameters,
  expected: string | undefined
): Uint8Array {
  if (expected === undefined) {
    if (isSupplied && !stored) {
      throw new ConfigError(
        'The file was written with an AAD prefix that it does not store. Give it as seal.aad.prefix.'
      );
    }
    return stored ?? EMPTY;
  }
  if (stored ? !equalBytes(stored, utf8(expected)) : !isSupplied) {
    const found = stored
      ? `the AAD prefix ${quote(textOf(stored))}`
      : 'no AAD prefix';
    throw new IntegrityError(
      'tampered',
      `The file has ${found}, but ${quote(expected)} was expected: it may have been replaced by another. Check the file and seal.aad.prefix.`
    );
  }
  return utf8(expected);
}

function identify(encryption: IEncryption, job: IJob): IFileIdentity {
  const aad = concat([
    aadPrefix(encryption.parameters, job.settings['seal.aad.prefix']),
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

async function decryptFooter(
  encryption: IEncryption,
  module: Uint8Array,
  job: IJob
): Promise<FileMetaData> {
  const { keys } = encryption;
  const sealed = unframe(module);
  if (!sealed) {
    throw tampered('The encrypted footer has the wrong length');
  }
  const identity = identify(encryption, job);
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

async function checkSignature(
  encryption: IEncryption,
  footer: Uint8Array,
  signature: Uint8Array,
  job: IJob
): Promise<void> {
  if (signature.length !== GCM_OVERHEAD) {
    throw tampered("The footer's signature is missing or has the wrong length");
  }
  const identity = identify(encryption, job);
  const { cipher } = await encryption.keys.unlock(encryption.keys.footerSlot);
  if (!(await cipher.hasSigned(footer, signature, footerAad(identity)))) {
    throw await mismatch(encryption, "The footer's signature does not match");
  }
}

/** Run a check, and record its outcome in the footer rather than throwing it. */
async function judge(
  footer: IFooter,
  check: () => Promise<void>
): Promise<IFooter> {
  try {
    await check();
    return { ...footer, integrity: 'verified' };
  } catch (problem) {
    if (!isFinding(problem)) {
      throw problem;
    }
    return {
      ...footer,
      integrity: isDamage(problem) ? 'failed' : 'unchecked',
      problem
    };
  }
}

function openEncrypted(request: IFooterRequest): Promise<IFooter> {
  const footer: IFooter = {
    mode: 'encrypted',
    integrity: 'unchecked',
    clearLength: 0
  };
  return judge(footer, async () => {
    const { value, length } = decodePrefix(
      FileCryptoMetaData,
      request.tail.bytes
    );
    footer.clearLength = length;
    footer.encryption = encryptionOf(request, value);
    footer.metadata = await decryptFooter(
      footer.encryption,
      request.tail.bytes.subarray(length),
      request.job
    );
  });
}

function showsSigning(metadata: FileMetaData, trailingLength: number): boolean {
  return (
    metadata.encryption_algorithm !== undefined ||
    metadata.footer_signing_key_metadata !== undefined ||
    trailingLength === GCM_OVERHEAD ||
    metadata.row_groups.some(({ columns }) =>
      columns.some(
        chunk => chunk.crypto_metadata ?? chunk.encrypted_column_metadata
      )
    )
  );
}

async function openPlaintext(request: IFooterRequest): Promise<IFooter> {
  const { bytes } = request.tail;
  let decoded;
  try {
    decoded = decodePrefix(FileMetaData, bytes);
  } catch (error) {
    // Key material among the wreckage shows that this footer was signed.
    if (!textOf(bytes.subarray(-4096)).includes(MATERIAL_TYPE)) {
      throw error;
    }
    return {
      mode: 'plaintext',
      integrity: 'failed',
      problem: tampered('The signed footer cannot be parsed'),
      clearLength: bytes.length
    };
  }
  const { value: metadata, length } = decoded;
  if (!showsSigning(metadata, bytes.length - length)) {
    return { mode: 'none', integrity: 'none', metadata, clearLength: length };
  }
  const footer: IFooter = {
    mode: 'plaintext',
    integrity: 'unchecked',
    metadata,
    clearLength: length
  };
  return judge(footer, async () => {
    const { encryption_algorithm, footer_signing_key_metadata } = metadata;
    if (!encryption_algorithm) {
      throw tampered(
        "The file shows traces of encryption, but its footer's signature was removed"
      );
    }
    footer.encryption = encryptionOf(request, {
      encryption_algorithm,
      key_metadata: footer_signing_key_metadata
    });
    await checkSignature(
      footer.encryption,
      bytes.subarray(0, length),
      bytes.subarray(length),
      request.job
    );
  });
}

/** A missing key or a failed check is part of the result, not an error. */
export function openFooter(request: IFooterRequest): Promise<IFooter> {
  return request.tail.magic === 'PARE'
    ? openEncrypted(request)
    : openPlaintext(request);
}
