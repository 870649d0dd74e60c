import { equalBytes } from '@noble/ciphers/utils.js';
import { Signal, type ISignal } from '@lumino/signaling';

import { remember } from '../../core/collections.js';
import { randomBytes } from '../../core/crypto/provider.js';
import { ConfigError } from '../../core/errors.js';
import type { IKeyringEntry } from '../../core/keys/keyring-file.js';
import { quote } from '../../core/names.js';

export interface IMasterKey extends IKeyringEntry {
  /** `none`: generated here and neither exported nor saved. Such a key is never used. */
  backup: 'none' | 'elsewhere' | 'saved';
}

/** What to do with another key under a known id. */
export type OnClash = 'refuse' | 'newest' | 'oldest';

export function isSameKey(a: IKeyringEntry, b: IKeyringEntry): boolean {
  return a.id === b.id && equalBytes(a.key, b.key);
}

/** The master keys in this tab's memory. During a rotation an id has several versions, newest first. */
export class Keyring {
  private _keys: readonly IMasterKey[] = [];
  private readonly _changed = new Signal<this, void>(this);

  get changed(): ISignal<this, void> {
    return this._changed;
  }

  get keys(): readonly IMasterKey[] {
    return this._keys;
  }

  /** The versions of each id that may be used. */
  usable(): Map<string, Uint8Array[]> {
    const versions = new Map<string, Uint8Array[]>();
    for (const { id, key } of this._keys.filter(
      ({ backup }) => backup !== 'none'
    )) {
      remember(versions, id, () => []).push(key);
    }
    return versions;
  }

  /** A new random key. For an id that exists, it is the newest version. */
  generate(id: string, bits: number): void {
    this._set([
      {
        id,
        key: randomBytes(bits / 8),
        backup: 'none'
      },
      ...this._keys
    ]);
  }

  /** Take keys that exist elsewhere. */
  add(
    entries: readonly IKeyringEntry[],
    backup: 'elsewhere' | 'saved',
    onClash: OnClash
  ): void {
    const fresh = entries.filter(
      entry => !this._keys.some(key => isSameKey(key, entry))
    );
    const clash = fresh.find(entry =>
      this._keys.some(key => key.id === entry.id)
    );
    if (clash && onClash === 'refuse') {
      throw new ConfigError(
        `There is already another key with the id ${quote(clash.id)}. Remove it first, or add this one as its new version.`
      );
    }
    const added = fresh.map(({ id, key }) => ({ id, key, backup }));
    this._keys =
      onClash === 'newest'
        ? [...added, ...this._keys]
        : [...this._keys, ...added];
    this.markBackedUp(entries, backup);
  }

  markBackedUp(
    entries: readonly IKeyringEntry[],
    backup: 'elsewhere' | 'saved'
  ): void {
    this._set(
      this._keys.map(key =>
        key.backup !== 'saved' && entries.some(entry => isSameKey(key, entry))
          ? { ...key, backup }
          : key
      )
    );
  }

  remove(entry: IKeyringEntry): void {
    this._set(this._keys.filter(key => !isSameKey(key, entry)));
  }

  clear(): void {
    this._set([]);
  }

  private _set(keys: IMasterKey[]): void {
    // The sort is stable, so versions keep their order.
    this._keys = keys.sort((a, b) => a.id.localeCompare(b.id));
    this._changed.emit();
  }
}
