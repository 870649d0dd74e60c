import { EMPTY, textOf } from '../bytes.js';
import { remember } from '../collections.js';
import { isSealError, KeyAccessError, type SealError } from '../errors.js';
import { dotted } from '../format/schema.js';
import { withAftermath } from '../io/files.js';
import type { IJob } from '../job.js';
import type { IKmsLocation } from '../kms/client.js';
import { quote } from '../names.js';
import {
  parseKeyMetadata,
  parseMaterial,
  type IKeyMaterial
} from './material.js';
import { keyClash } from './routing.js';
import { readSidecar, type Sidecar } from './sidecar.js';
import { sidecarPath } from './sidecar-path.js';
import { KeyWrapper, type IDataKey } from './wrapper.js';

/** Which key is meant: the footer's, or with a path, a column's own. */
export interface IKeySlot {
  metadata?: Uint8Array;
  path?: readonly string[];
}

/** What a file says of a key, without any key being used. */
export interface IKeyOrigin {
  masterKeyId: string;
  /** Absent where the key is used directly. */
  material?: IKeyMaterial;
  /** The material's name in the file beside the data, if it is there. */
  reference?: string;
}

/** Data keys that the caller has already, by their key metadata. */
export type KnownKeys = ReadonlyMap<string, IDataKey>;

/** The keys of one file, each unwrapped when first needed. */
export class FileKeys {
  private readonly _origins = new Map<string, Promise<IKeyOrigin>>();
  private readonly _keys = new Map<string, Promise<IDataKey>>();
  /** So that a thousand columns under a denied key ask the KMS once. */
  private readonly _refusals = new Map<string, SealError>();
  private _sidecar?: Promise<Sidecar>;
  private _wrapper?: Promise<KeyWrapper>;

  constructor(
    private readonly _job: IJob,
    private readonly _path: string,
    private readonly _fileId: Uint8Array,
    readonly footerSlot: IKeySlot,
    private readonly _known?: KnownKeys
  ) {}

  origin(slot: IKeySlot): Promise<IKeyOrigin> {
    return remember(this._origins, slotName(slot), () => this._locate(slot));
  }

  unlock(slot: IKeySlot): Promise<IDataKey> {
    const name = slotName(slot);
    return remember(
      this._keys,
      name,
      async () => this._known?.get(name) ?? this._unwrap(slot)
    );
  }

  /** The key service that the file names. Only the footer key's material holds it. */
  async kms(): Promise<IKmsLocation | undefined> {
    return (await this.origin(this.footerSlot)).material?.kms;
  }

  /** Whether a key was looked for beside the data. */
  get usesSidecar(): boolean {
    return this._sidecar !== undefined;
  }

  sidecar(): Promise<Sidecar> {
    return (this._sidecar ??= readSidecar(
      this._job.storage,
      this._path,
      this._fileId
    ));
  }

  private async _unwrap(slot: IKeySlot): Promise<IDataKey> {
    const { masterKeyId, material } = await this.origin(slot);
    if (!material) {
      return new KeyWrapper(this._job).direct(masterKeyId, 'read');
    }
    const refusal = this._refusals.get(masterKeyId);
    if (refusal) {
      throw refusal;
    }
    try {
      const wrapper = await (this._wrapper ??= this.kms().then(
        stored => new KeyWrapper(this._job, stored)
      ));
      return await wrapper.unwrap(material);
    } catch (error) {
      if (
        isSealError(error) &&
        error.code !== 'tampered' &&
        error.code !== 'key_wrong'
      ) {
        this._refusals.set(masterKeyId, error);
      }
      const clash =
        error instanceof KeyAccessError && keyClash(this._job, masterKeyId);
      throw clash ? withAftermath(error, clash) : error;
    }
  }

  private async _locate(slot: IKeySlot): Promise<IKeyOrigin> {
    const metadata = parseKeyMetadata(slot.metadata ?? EMPTY);
    switch (metadata.kind) {
      case 'direct':
        return { masterKeyId: metadata.id || this._configuredId(slot) };
      case 'internal':
        return {
          masterKeyId: metadata.material.masterKeyId,
          material: metadata.material
        };
      case 'external': {
        const text = (await this.sidecar()).get(metadata.reference);
        if (text === undefined) {
          throw new KeyAccessError(
            'material_missing',
            `The key material file ${quote(sidecarPath(this._path))} has no entry ${quote(metadata.reference)}. Restore the one that belongs to this data file.`
          );
        }
        const material = parseMaterial(text);
        return {
          masterKeyId: material.masterKeyId,
          material,
          reference: metadata.reference
        };
      }
    }
  }

  /** Where the file does not name its keys, the properties must. */
  private _configuredId({ path }: IKeySlot): string {
    const { settings } = this._job;
    const listed = path
      ? Object.entries(settings['column.keys'] ?? {}).find(([, names]) =>
          names.some(name => `${dotted(path)}.`.startsWith(`${dotted(name)}.`))
        )?.[0]
      : settings['footer.key'];
    const id = listed ?? settings['uniform.key'];
    if (id === undefined) {
      const [what, property] = path
        ? [`the key of the column ${quote(dotted(path))}`, 'column.keys']
        : ['its footer key', 'footer.key or uniform.key'];
      throw new KeyAccessError(
        'key_missing',
        `The file does not name ${what}. Name it with ${property}, and give it in key.list.`
      );
    }
    return id;
  }
}

const texts = new WeakMap<Uint8Array, string>();

function slotName({ metadata, path }: IKeySlot): string {
  if (!metadata?.length) {
    return `\0${JSON.stringify(path)}`;
  }
  const text = texts.get(metadata) ?? textOf(metadata);
  texts.set(metadata, text);
  return text;
}
