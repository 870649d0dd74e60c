import { utf8 } from '../../core/bytes.js';
import { cancelled } from '../../core/errors.js';
import type { IKeyringEntry } from '../../core/keys/keyring-file.js';
import type { WorkerEngine } from '../worker-engine.js';
import { isSameKey, merged, type Keyring } from './keyring.js';

export const SAVED_KEYRING_ITEM = 'parquet-seal:keyring';

/** The keyring in browser storage, which all tabs of this origin share. */
export class SavedKeyring {
  private _passphrase?: string;
  /** Counts locks, so that an unlock that was under way cannot undo one. */
  private _locks = 0;

  constructor(
    private readonly _keyring: Keyring,
    private readonly _engine: WorkerEngine
  ) {}

  get exists(): boolean {
    return localStorage.getItem(SAVED_KEYRING_ITEM) !== null;
  }

  get isUnlocked(): boolean {
    return this._passphrase !== undefined;
  }

  async unlock(passphrase: string): Promise<void> {
    const locks = this._locks;
    const stored = localStorage.getItem(SAVED_KEYRING_ITEM);
    const entries = await this._open(stored, passphrase);
    if (localStorage.getItem(SAVED_KEYRING_ITEM) !== stored) {
      return this.unlock(passphrase);
    }
    this._adopt(entries, passphrase, locks);
  }

  /** Take in what other tabs have saved or removed. */
  async refresh(): Promise<void> {
    if (this._passphrase !== undefined && this.exists) {
      await this.unlock(this._passphrase);
    }
  }

  /** Add this tab's keys to the saved ones. What other tabs saved or removed stays so. */
  save(passphrase = this._passphrase): Promise<void> {
    const { keys } = this._keyring;
    // If the browser's data was cleared, no one removed these keys.
    return this._update(passphrase, saved =>
      this.exists ? merged(saved, keys) : [...keys]
    );
  }

  forget(entry: IKeyringEntry): Promise<void> {
    return this._update(this._passphrase, saved =>
      (this.exists
        ? saved
        : this._keyring.keys.filter(key => key.backup === 'saved')
      ).filter(other => !isSameKey(entry, other))
    );
  }

  /** For a forgotten passphrase. */
  delete(): void {
    localStorage.removeItem(SAVED_KEYRING_ITEM);
  }

  lock(): void {
    this._passphrase = undefined;
    this._locks++;
  }

  private async _update(
    passphrase: string | undefined,
    change: (saved: IKeyringEntry[]) => IKeyringEntry[]
  ): Promise<void> {
    if (passphrase === undefined) {
      throw cancelled();
    }
    const locks = this._locks;
    const before = localStorage.getItem(SAVED_KEYRING_ITEM);
    const entries = change(await this._open(before, passphrase));
    const after = await this._engine.run('encryptKeyring', {
      entries,
      passphrase
    });
    if (localStorage.getItem(SAVED_KEYRING_ITEM) !== before) {
      return this._update(passphrase, change);
    }
    localStorage.setItem(SAVED_KEYRING_ITEM, after);
    this._adopt(entries, passphrase, locks);
  }

  private async _open(
    saved: string | null,
    passphrase: string
  ): Promise<IKeyringEntry[]> {
    return saved === null
      ? []
      : this._engine.run('decryptKeyring', { file: utf8(saved), passphrase });
  }

  private _adopt(
    entries: IKeyringEntry[],
    passphrase: string,
    locks: number
  ): void {
    if (locks === this._locks) {
      this._passphrase = passphrase;
      this._keyring.follow(entries);
    }
  }
}
