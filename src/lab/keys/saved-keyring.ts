import { utf8 } from '../../core/bytes.js';
import { cancelled } from '../../core/errors.js';
import type {
  IIdentity,
  IKeyringEntry,
  IKeyringFile
} from '../../core/keys/keyring-file.js';
import type { WorkerEngine } from '../worker-engine.js';
import { isSameKey, merged, type Keyring } from './keyring.js';

export const SAVED_KEYRING_ITEM = 'parquet-seal:keyring';
const PASSKEY_ITEM = 'parquet-seal:passkey';

/** The keyring in browser storage, which all tabs of this origin share. */
export class SavedKeyring {
  private _passphrase?: string;
  private _identity?: IIdentity;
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

  get isLocked(): boolean {
    return this.exists && !this.isUnlocked;
  }

  /** While it is unlocked. A keyring gets one when it is saved. */
  get identity(): IIdentity | undefined {
    return this._identity;
  }

  get hasPasskey(): boolean {
    return this.exists && localStorage.getItem(PASSKEY_ITEM) !== null;
  }

  async addPasskey(): Promise<void> {
    const { keepUnderNewPasskey } = await import('./passkey.js');
    if (this._passphrase === undefined) {
      throw cancelled();
    }
    localStorage.setItem(
      PASSKEY_ITEM,
      await keepUnderNewPasskey(this._passphrase)
    );
  }

  removePasskey(): void {
    localStorage.removeItem(PASSKEY_ITEM);
  }

  async unlockWithPasskey(): Promise<void> {
    const locks = this._locks;
    const { recallWithPasskey } = await import('./passkey.js');
    const passphrase = await recallWithPasskey(
      localStorage.getItem(PASSKEY_ITEM) ?? ''
    );
    if (locks === this._locks) {
      await this.unlock(passphrase);
    }
  }

  async unlock(passphrase: string): Promise<void> {
    const locks = this._locks;
    const stored = localStorage.getItem(SAVED_KEYRING_ITEM);
    const opened = await this._open(stored, passphrase);
    if (localStorage.getItem(SAVED_KEYRING_ITEM) !== stored) {
      return this.unlock(passphrase);
    }
    this._adopt(opened, passphrase, locks);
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

  /** The tab's keys as an export under the keyring's own passphrase. */
  backUp(): Promise<string> {
    const passphrase = this._passphrase;
    if (passphrase === undefined) {
      throw cancelled();
    }
    return this._engine.run('encryptKeyring', {
      keyring: { entries: [...this._keyring.keys] },
      lock: { passphrase }
    });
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
    this.removePasskey();
  }

  lock(): void {
    this._passphrase = this._identity = undefined;
    this._locks++;
  }

  private async _update(
    passphrase: string | undefined,
    change: (saved: readonly IKeyringEntry[]) => IKeyringEntry[]
  ): Promise<void> {
    if (passphrase === undefined) {
      throw cancelled();
    }
    const locks = this._locks;
    const before = localStorage.getItem(SAVED_KEYRING_ITEM);
    const old = await this._open(before, passphrase);
    const keyring = {
      entries: change(old.entries),
      identity:
        old.identity ??
        this._identity ??
        (await this._engine.run('newIdentity', {}))
    };
    const after = await this._engine.run('encryptKeyring', {
      keyring,
      lock: { passphrase }
    });
    if (localStorage.getItem(SAVED_KEYRING_ITEM) !== before) {
      return this._update(passphrase, change);
    }
    localStorage.setItem(SAVED_KEYRING_ITEM, after);
    this._adopt(keyring, passphrase, locks);
  }

  private async _open(
    saved: string | null,
    passphrase: string
  ): Promise<IKeyringFile> {
    return saved === null
      ? { entries: [] }
      : this._engine.run('openKeyring', {
          file: utf8(saved),
          secrets: [passphrase]
        });
  }

  private _adopt(
    { entries, identity }: IKeyringFile,
    passphrase: string,
    locks: number
  ): void {
    if (locks === this._locks) {
      this._passphrase = passphrase;
      this._identity = identity;
      this._keyring.follow(entries);
    }
  }
}
