/** Key material in the PKMT1 format of parquet-java and pyarrow. */
import { textOf } from '../bytes.js';
import { FormatError, tampered } from '../errors.js';
import { parseObject } from '../json.js';
import type { IKmsLocation } from '../kms/client.js';

export const MATERIAL_TYPE = 'PKMT1';
const UNSET = 'DEFAULT';

/** A data key, wrapped. */
export interface IKeyMaterial {
  masterKeyId: string;
  wrappedDek: string;
  /** With double wrapping: the key-encryption key between the two. */
  kek?: { id: string; wrapped: string };
  /** For the footer key alone. */
  kms?: IKmsLocation;
}

export type KeyMetadata =
  | { kind: 'internal'; material: IKeyMaterial }
  | { kind: 'external'; reference: string }
  | { kind: 'direct'; id: string };

export function unlessDefault(value: unknown): string | undefined {
  return typeof value === 'string' && value !== UNSET && value !== ''
    ? value
    : undefined;
}

function field(json: Record<string, unknown>, name: string): string {
  const value = json[name];
  if (typeof value !== 'string') {
    throw tampered(`The key material lacks its ${name}`);
  }
  return value;
}

function materialOf(json: Record<string, unknown>): IKeyMaterial {
  if (json.keyMaterialType !== MATERIAL_TYPE) {
    throw new FormatError(
      'unsupported',
      `The key material is not of the type ${MATERIAL_TYPE}. The file is damaged, or needs the tool that wrote it.`
    );
  }
  return {
    masterKeyId: field(json, 'masterKeyID'),
    wrappedDek: field(json, 'wrappedDEK'),
    kek:
      json.doubleWrapping === true
        ? {
            id: field(json, 'keyEncryptionKeyID'),
            wrapped: field(json, 'wrappedKEK')
          }
        : undefined,
    kms:
      json.isFooterKey === true
        ? {
            instanceId: unlessDefault(json.kmsInstanceID),
            url: unlessDefault(json.kmsInstanceURL)
          }
        : undefined
  };
}

export function parseMaterial(text: string): IKeyMaterial {
  return materialOf(parseObject(text) ?? {});
}

/** Whatever is not key-tools JSON is the id of a key that was used directly. */
export function parseKeyMetadata(bytes: Uint8Array): KeyMetadata {
  const text = textOf(bytes);
  const json = parseObject(text);
  if (json?.keyMaterialType === undefined) {
    if (
      text.includes('"keyMaterialType"') ||
      text.includes(`"${MATERIAL_TYPE}"`)
    ) {
      throw tampered('The key material is not valid JSON');
    }
    return { kind: 'direct', id: text };
  }
  return json.internalStorage === false
    ? { kind: 'external', reference: field(json, 'keyReference') }
    : { kind: 'internal', material: materialOf(json) };
}

export function formatMaterial(
  { masterKeyId, wrappedDek, kek, kms }: IKeyMaterial,
  place: 'internal' | 'external'
): string {
  return JSON.stringify({
    keyMaterialType: MATERIAL_TYPE,
    internalStorage: place === 'internal' ? true : undefined,
    isFooterKey: kms !== undefined,
    kmsInstanceID: kms && (kms.instanceId ?? UNSET),
    kmsInstanceURL: kms && (kms.url ?? UNSET),
    masterKeyID: masterKeyId,
    wrappedDEK: wrappedDek,
    doubleWrapping: kek !== undefined,
    keyEncryptionKeyID: kek?.id,
    wrappedKEK: kek?.wrapped
  });
}

export function formatReference(reference: string): string {
  return JSON.stringify({
    keyMaterialType: MATERIAL_TYPE,
    internalStorage: false,
    keyReference: reference
  });
}
