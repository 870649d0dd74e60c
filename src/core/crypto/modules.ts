/** Modules: the separately encrypted parts of a file, and the AAD that fixes each in its place. */
import {
  allocate,
  concat,
  EMPTY,
  readUint32,
  totalLength,
  uint32
} from '../bytes.js';
import type { Algorithm } from '../format/structs.js';
import { checkLimit, checkOrdinal } from '../limits.js';
import type { Cipher } from './cipher.js';

export const LENGTH_PREFIX = 4;

const MODULE_TYPES = {
  footer: 0,
  'column metadata': 1,
  'data page': 2,
  'dictionary page': 3,
  'data page header': 4,
  'dictionary page header': 5,
  'column index': 6,
  'offset index': 7,
  'Bloom filter header': 8,
  'Bloom filter bitset': 9
} as const;

export type ModuleType = keyof typeof MODULE_TYPES;

/** What all the modules of one file share. */
export interface IFileIdentity {
  algorithm: Algorithm;
  /** The AAD prefix, then the file id. Absent in DuckDB's files, which use no AAD. */
  aad: Uint8Array | undefined;
}

export function footerAad(file: IFileIdentity): Uint8Array {
  return file.aad
    ? concat([file.aad, Uint8Array.of(MODULE_TYPES.footer)])
    : EMPTY;
}

/** Put the length prefix before a module's parts. */
export function frame(parts: Uint8Array[]): Uint8Array[] {
  const length = totalLength(parts);
  checkLimit('module size', length);
  return [uint32(length), ...parts];
}

/** What follows the length prefix, where that agrees with the enclosing range. */
export function unframe(module: Uint8Array): Uint8Array | undefined {
  return module.length >= LENGTH_PREFIX &&
    readUint32(module) === module.length - LENGTH_PREFIX
    ? module.subarray(LENGTH_PREFIX)
    : undefined;
}

function writeOrdinal(aad: Uint8Array, at: number, ordinal: number): void {
  aad[at] = ordinal;
  aad[at + 1] = ordinal >> 8;
}

/** Seals and opens the modules of one column chunk. */
export class ChunkCipher {
  constructor(
    private readonly _cipher: Cipher,
    readonly file: IFileIdentity,
    private readonly _rowGroup: number,
    private readonly _column: number
  ) {
    checkOrdinal('row groups', _rowGroup);
    checkOrdinal('columns', _column);
  }

  async seal(
    type: ModuleType,
    plaintext: Uint8Array,
    page = 0
  ): Promise<Uint8Array[]> {
    const sealing = this._usesCtr(type)
      ? this._cipher.encryptCtr(plaintext)
      : this._cipher.seal(plaintext, this._aad(type, page));
    return frame(await sealing);
  }

  /** `undefined` where the module fails its check. */
  async open(
    type: ModuleType,
    module: Uint8Array,
    page = 0
  ): Promise<Uint8Array | undefined> {
    const body = unframe(module);
    return (
      body &&
      (await (this._usesCtr(type)
        ? this._cipher.decryptCtr(body)
        : this._cipher.open(body, this._aad(type, page))))
    );
  }

  /** Whether a page of a file that is labelled CTR is in truth a GCM module. */
  async isRelabelled(
    type: ModuleType,
    module: Uint8Array,
    page: number
  ): Promise<boolean> {
    return (
      this._usesCtr(type) &&
      (await this._cipher.open(
        module.subarray(LENGTH_PREFIX),
        this._aad(type, page)
      )) !== undefined
    );
  }

  private _usesCtr(type: ModuleType): boolean {
    return (
      this.file.algorithm === 'AES_GCM_CTR_V1' &&
      (type === 'data page' || type === 'dictionary page')
    );
  }

  private _aad(type: ModuleType, page: number): Uint8Array {
    if (!this.file.aad) {
      return EMPTY;
    }
    const isNumbered = type === 'data page' || type === 'data page header';
    const at = this.file.aad.length;
    const aad = allocate(at + (isNumbered ? 7 : 5));
    aad.set(this.file.aad);
    aad[at] = MODULE_TYPES[type];
    writeOrdinal(aad, at + 1, this._rowGroup);
    writeOrdinal(aad, at + 3, this._column);
    if (isNumbered) {
      checkOrdinal('pages in a column chunk', page);
      writeOrdinal(aad, at + 5, page);
    }
    return aad;
  }
}
