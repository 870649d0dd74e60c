/** Opens a footer in any of its three modes. */
import { EMPTY, textOf } from '../bytes.js';
import { GCM_OVERHEAD } from '../crypto/cipher.js';
import { tampered, type SealError } from '../errors.js';
import { attempt, isDamage } from '../findings.js';
import { FileCryptoMetaData, FileMetaData } from '../format/structs.js';
import type { ITail } from '../format/tail.js';
import { decodePrefix } from '../format/thrift.js';
import type { IJob } from '../job.js';
import { FileKeys, type KnownKeys } from '../keys/file-keys.js';
import { MATERIAL_TYPE } from '../keys/material.js';
import { readingsOf } from '../properties/aad-prefix.js';
import {
  checkSignature,
  decryptFooter,
  type IEncryption
} from './footer-checks.js';

export type FooterMode = 'encrypted' | 'plaintext' | 'none';
export type Integrity = 'verified' | 'failed' | 'unchecked' | 'none';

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
  /** Of a plain file: whether `metadata` lacks a vendor's extension that the footer has. */
  droppedExtension?: boolean;
}

interface IFooterRequest {
  job: IJob;
  path: string;
  tail: ITail;
  known?: KnownKeys;
  /** The AAD prefix that the reader expects. */
  prefix?: Uint8Array;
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

/** Run a check, and record its outcome in the footer rather than throwing it. */
async function judge(
  footer: IFooter,
  check: () => Promise<void>
): Promise<IFooter> {
  const { finding: problem } = await attempt(check);
  return problem
    ? {
        ...footer,
        integrity: isDamage(problem) ? 'failed' : 'unchecked',
        problem
      }
    : { ...footer, integrity: 'verified' };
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
      request.prefix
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
  const { value: metadata, length, droppedExtension } = decoded;
  if (!showsSigning(metadata, bytes.length - length)) {
    return {
      mode: 'none',
      integrity: 'none',
      metadata,
      clearLength: length,
      droppedExtension
    };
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
      request.prefix
    );
  });
}

/** A missing key or a failed check is part of the result, not an error. */
export async function openFooter(request: IFooterRequest): Promise<IFooter> {
  const open = request.tail.magic === 'PARE' ? openEncrypted : openPlaintext;
  const expected = request.job.settings['seal.aad.prefix'];
  const readings = expected === undefined ? [] : readingsOf(expected);
  const footer = await open({ ...request, prefix: readings.at(0) });
  const literal =
    footer.integrity === 'failed' && readings.length > 1
      ? await open({ ...request, prefix: readings[1] })
      : undefined;
  return literal?.integrity === 'verified' ? literal : footer;
}
