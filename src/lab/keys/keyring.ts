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
  /** Added as an older version, perhaps of a key in the locked keyring. */
  isOlder?: boolean;
}

/** What to do with another key under a known id. */
export type OnClash = 'refuse' | 'newest' | 'oldest';

export function isSameKey(a: IKeyringEntry, b: IKeyringEntry): boolean {
  return a.id === b.id && equalBytes(a.key, b.key);
}

/** The saved keys in their order, with the tab's unsaved ones before or after them, as the user placed them. */
export function merged(
  saved: readonly IKeyringEntry[],
  own: readonly IMasterKey[]
): IMasterKey[] {
  const isSaved = (key: IKeyringEntry): boolean =>
    saved.some(other => isSameKey(key, other));
  // One that was saved and is no longer there was removed in another tab.
  const unsaved = own.filter(key => key.backup !== 'saved' && !isSaved(key));
  const isNewer = (key: IMasterKey): boolean => {
    const newestSaved = own.findIndex(
      other => other.id === key.id && isSaved(other)
    );
    return newestSaved < 0 ? !key.isOlder : own.indexOf(key) < newestSaved;
  };
  return [
    ...unsaved.filter(isNewer),
    ...saved.map(({ id, key }) => ({ id, key, backup: 'saved' as const })),
    ...unsaved.filter(key => !isNewer(key))
  ];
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
  generate(id: string, bits: number): IKeyringEntry {
    const entry = { id, key: randomBytes(bits / 8) };
    this._set([{ ...entry, backup: 'none' }, ...this._keys]);
    return entry;
  }

  /** Take keys that exist elsewhere. */
  add(entries: readonly IKeyringEntry[], onClash: OnClash): void {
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
    const isOlder = onClash === 'oldest';
    const added = fresh.map(({ id, key }) => ({
      id,
      key,
      backup: 'elsewhere' as const,
      isOlder
    }));
    this._keys =
      onClash === 'newest'
        ? [...added, ...this._keys]
        : [...this._keys, ...added];
    this.markExported(entries);
  }

  markExported(entries: readonly IKeyringEntry[]): void {
    this._set(
      this._keys.map(key =>
        key.backup === 'none' && entries.some(entry => isSameKey(key, entry))
          ? { ...key, backup: 'elsewhere' }
          : key
      )
    );
  }

  /** Agree with the saved keyring as it is now. */
  follow(saved: readonly IKeyringEntry[]): void {
    this._set(merged(saved, this._keys));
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
