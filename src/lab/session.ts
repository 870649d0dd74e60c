import { DisposableDelegate, type IDisposable } from '@lumino/disposable';
import { Signal, type ISignal } from '@lumino/signaling';

import { KeyAccessError } from '../core/errors.js';
import { parseObject } from '../core/json.js';
import type {
  IHolderSummary,
  IKmsClient,
  IKmsRegistration,
  INamedConnection,
  KmsClientFactory
} from '../core/kms/client.js';
import { registrationFor } from '../core/kms/registry.js';
import { quote } from '../core/names.js';
import type { Layer, Properties } from '../core/properties/normalize.js';
import type { IRequest, ParamsOf } from '../engine/protocol.js';
import { randomId } from './ids.js';
import { Keyring } from './keys/keyring.js';
import { SAVED_KEYRING_ITEM, SavedKeyring } from './keys/saved-keyring.js';
import type { IKmsRegistry } from './tokens.js';
import {
  WorkerEngine,
  type ArgumentsOf,
  type IJobHost,
  type OperationName,
  type OutcomeOf
} from './worker-engine.js';

/** The plan and the service's address survive a reload, so that no cell silently loses them. */
const PANEL_ITEM = 'parquet-seal:panel';

/** The settings of `schema/plugin.json`. */
export interface IPreferences {
  lockAfterIdleMinutes: number;
  masterKeyBits: number;
  sensitiveWords: string[];
  properties: Properties;
}

export interface IService extends INamedConnection {
  /** Its master keys, where the token may list them. */
  keyIds: string[];
}

/** Everything that this tab knows: its keys, its key service, the panel's plan. */
export class SealSession implements IKmsRegistry {
  readonly keyring = new Keyring();
  readonly engine = new WorkerEngine();
  readonly saved = new SavedKeyring(this.keyring, this.engine);
  readonly kmsClients = new Map<string, IKmsRegistration>();
  private _preferences: IPreferences = {
    lockAfterIdleMinutes: 0,
    masterKeyBits: 256,
    sensitiveWords: [],
    properties: {}
  };
  private _panel = (parseObject(sessionStorage.getItem(PANEL_ITEM) ?? '') ??
    {}) as { plan?: Layer; service?: IService };
  private _scope = randomId();
  private readonly _changed = new Signal<this, void>(this);
  private readonly _keysDropped = new Signal<this, void>(this);
  private readonly _otherTabs = new BroadcastChannel('parquet-seal:lock');

  constructor() {
    this.keyring.changed.connect(() => this._renewScope());
    this._otherTabs.onmessage = () => this.lock();
    window.addEventListener(
      'storage',
      ({ key }) => key === SAVED_KEYRING_ITEM && this._changed.emit()
    );
  }

  get changed(): ISignal<this, void> {
    return this._changed;
  }

  /** Emitted when whatever was derived from this tab's keys must be forgotten. */
  get keysDropped(): ISignal<this, void> {
    return this._keysDropped;
  }

  get preferences(): IPreferences {
    return this._preferences;
  }

  setPreferences(preferences: IPreferences): void {
    this._preferences = preferences;
    this._changed.emit();
  }

  get plan(): Layer | undefined {
    return this._panel.plan;
  }

  setPlan(plan: Layer | undefined): void {
    this._store({ ...this._panel, plan });
    this._changed.emit();
  }

  get service(): IService | undefined {
    return this._panel.service;
  }

  setService(service: IService | undefined): void {
    this._store({ ...this._panel, service });
    this._renewScope();
  }

  get hasSecrets(): boolean {
    return (
      this.keyring.keys.length > 0 ||
      this.service?.token !== undefined ||
      this.saved.isUnlocked
    );
  }

  /** Changes whenever the keys do. */
  get scope(): string {
    return this._scope;
  }

  get serviceProperties(): Layer {
    const { service } = this;
    return service
      ? {
          'kms.client.class': service.client,
          'kms.instance.url': service.url ?? null,
          'kms.instance.id': service.instanceId ?? null
        }
      : {};
  }

  /** The panel's own properties, none of them secret. */
  get panelProperties(): Layer {
    return { ...this.plan, ...this.serviceProperties };
  }

  /** The lowest layers of every call's properties. */
  get layers(): Properties[] {
    return [this._preferences.properties, this.panelProperties];
  }

  get holder(): IHolderSummary {
    const versions = [...this.keyring.usable()];
    const { service } = this;
    return {
      scope: this._scope,
      keyIds: versions.map(([id]) => id),
      renewedKeyIds: versions
        .filter(([, keys]) => keys.length > 1)
        .map(([id]) => id),
      clientNames: [...this.kmsClients.keys()],
      service:
        service?.token === undefined
          ? undefined
          : { client: service.client, url: service.url }
    };
  }

  register(name: string, client: IKmsClient | KmsClientFactory): IDisposable {
    this.kmsClients.set(name, registrationFor(name, client));
    this._renewScope();
    return new DisposableDelegate(() => {
      this.kmsClients.delete(name);
      this._renewScope();
    });
  }

  /** Forget the keys, the token and the passphrase, here and in both engines. */
  lock(): void {
    this.saved.lock();
    this._store({
      ...this._panel,
      service: this.service && { ...this.service, token: undefined }
    });
    this.keyring.clear();
  }

  lockAllTabs(): void {
    this.lock();
    this._otherTabs.postMessage(null);
  }

  /** Run a job in the worker with this tab's keys. `host` answers all its other calls. */
  run<Name extends OperationName>(
    operation: Name,
    request: ArgumentsOf<Name> & IRequest,
    host: IJobHost
  ): Promise<OutcomeOf<Name>> {
    const answer: IJobHost['answer'] = async (method, params, data) => {
      if (method === 'holder.directKey') {
        return {
          data: this._newestKey((params as ParamsOf<typeof method>).id)
        };
      }
      if (method === 'holder.wrap' || method === 'holder.unwrap') {
        return (await import('./keys/holder.js')).useKey(
          this,
          method,
          params,
          data
        );
      }
      return (await host.answer?.(method, params, data)) ?? {};
    };
    return this.engine.run(
      operation,
      { ...request, holder: this.holder },
      { ...host, answer }
    );
  }

  private _newestKey(id: string): Uint8Array {
    const key = this.keyring.usable().get(id)?.[0];
    if (!key) {
      throw new KeyAccessError(
        'key_missing',
        `The key ${quote(id)} is no longer in the key panel. Unlock the keyring.`
      );
    }
    return key;
  }

  private _store(panel: { plan?: Layer; service?: IService }): void {
    this._panel = panel;
    sessionStorage.setItem(
      PANEL_ITEM,
      JSON.stringify({
        ...panel,
        service: panel.service && { ...panel.service, token: undefined }
      })
    );
  }

  private _renewScope(): void {
    this._scope = randomId();
    this.engine.forgetKeys();
    this._keysDropped.emit();
    this._changed.emit();
  }
}
