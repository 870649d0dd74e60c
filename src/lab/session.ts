import { DisposableDelegate, type IDisposable } from '@lumino/disposable';
import { Signal, type ISignal } from '@lumino/signaling';
import { fingerprint } from '../core/keys/fingerprint.js';

import type {
  IHolderSummary,
  IKmsClient,
  IKmsRegistration,
  KmsClientFactory
} from '../core/kms/client.js';
import { registrationFor } from '../core/kms/registry.js';
import type { Layer, Properties } from '../core/properties/normalize.js';
import { isProtective } from '../core/properties/protective.js';
import type { IRequest } from '../engine/protocol.js';
import { randomId } from './ids.js';
import { Keyring } from './keys/keyring.js';
import { SAVED_KEYRING_ITEM, SavedKeyring } from './keys/saved-keyring.js';
import {
  loadPanelState,
  savePanelState,
  withoutToken,
  type IPanelState,
  type IService
} from './panel-state.js';
import type { IKmsRegistry } from './tokens.js';
import {
  WorkerEngine,
  type ArgumentsOf,
  type IJobHost,
  type OperationName,
  type OutcomeOf
} from './worker-engine.js';

/** The settings of `schema/plugin.json`. */
export interface IPreferences {
  lockAfterIdleMinutes: number;
  masterKeyBits: number;
  sensitiveWords: string[];
  properties: Properties;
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
  private _panel = loadPanelState();
  private _scope = randomId();
  private readonly _changed = new Signal<this, void>(this);
  private readonly _keysDropped = new Signal<this, void>(this);
  private readonly _otherTabs = new BroadcastChannel('parquet-seal:lock');

  constructor() {
    this.keyring.changed.connect(() => this._renewScope());
    this._otherTabs.onmessage = () => this.lock();
    window.addEventListener('storage', ({ key }) => {
      if (key === SAVED_KEYRING_ITEM) {
        this._changed.emit();
        this.saved.refresh().catch(() => this.saved.lock());
      }
    });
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

  /**
   * Names this tab to kernels across reloads, once it has asked for encryption: only
   * the tab that asked may withdraw that. A duplicate of it made earlier has another.
   */
  get planOwner(): string | undefined {
    if (!this._panel.planOwner && this.layers.some(isProtective)) {
      this._store({ ...this._panel, planOwner: randomId() });
    }
    return this._panel.planOwner;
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
      fingerprints: Object.fromEntries(
        versions.map(([id, [newest]]) => [id, fingerprint(newest)])
      ),
      renewedKeyIds: versions
        .filter(([, keys]) => keys.length > 1)
        .map(([id]) => id),
      isLocked: this.saved.isLocked,
      clientNames: [...this.kmsClients.keys()],
      panelUrl: service?.url,
      service:
        service?.token === undefined
          ? undefined
          : { client: service.client, url: service.url }
    };
  }

  register(name: string, client: IKmsClient | KmsClientFactory): IDisposable {
    const registration = registrationFor(name, client);
    this.kmsClients.set(name, registration);
    this._renewScope();
    return new DisposableDelegate(() => {
      // A later registration under this name is not ours to remove.
      if (this.kmsClients.get(name) === registration) {
        this.kmsClients.delete(name);
        this._renewScope();
      }
    });
  }

  /** Forget the keys, the token and the passphrase, here and in both engines. */
  lock(): void {
    this.saved.lock();
    this._store(withoutToken(this._panel));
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
    const answer: IJobHost['answer'] = async (method, params, data) =>
      method.startsWith('holder.')
        ? (await import('./keys/holder.js')).answerWorker(
            this,
            method,
            params,
            data
          )
        : ((await host.answer?.(method, params, data)) ?? {});
    return this.engine.run(
      operation,
      { ...request, holder: this.holder },
      { ...host, answer }
    );
  }

  private _store(panel: IPanelState): void {
    this._panel = panel;
    savePanelState(panel);
  }

  private _renewScope(): void {
    this._scope = randomId();
    this.engine.forgetKeys();
    this._keysDropped.emit();
    this._changed.emit();
  }
}
