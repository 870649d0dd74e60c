/** Decides who is asked for a master key: the key list, the tab, or a key service. */
import { toBase64 } from '../bytes.js';
import { ConfigError, KeyAccessError } from '../errors.js';
import type { IJob } from '../job.js';
import type {
  IKmsClient,
  IKmsLocation,
  IKmsRegistration,
  INamedConnection
} from '../kms/client.js';
import { isKeyProtectUrl } from '../kms/key-protect.js';
import { MemoryKms, missingKey } from '../kms/memory.js';
import { BUILT_IN_SERVICES, clientName } from '../kms/registry.js';
import { quote, quoteTyped, suggest } from '../names.js';
import type { Settings } from '../properties/settings.js';
import type { ICacheEntry } from './cache.js';
import { fingerprint } from './fingerprint.js';
import { unlessDefault } from './material.js';

export interface IRoute {
  client: IKmsClient;
  cached: ICacheEntry;
}

/** Whether the reader has anything with which a footer could be checked. */
export function hasAnyKeys(job: IJob): boolean {
  const { settings } = job;
  return (
    localKeyIds(job).length > 0 ||
    settings['key.access.token'] !== undefined ||
    clientName(settings['kms.client.class'] ?? 'memory') !== 'memory'
  );
}

/** The configured location, completed from the one in a file. */
export function kmsLocation(
  settings: Settings,
  stored: IKmsLocation = {}
): IKmsLocation {
  return {
    instanceId: unlessDefault(settings['kms.instance.id']) ?? stored.instanceId,
    url: unlessDefault(settings['kms.instance.url']) ?? stored.url
  };
}

export function chooseClient(job: IJob, stored?: IKmsLocation): string {
  const { settings } = job;
  const configured = settings['kms.client.class'];
  if (configured !== undefined) {
    return clientName(configured);
  }
  const hasToken = settings['key.access.token'] !== undefined;
  const hasLocalKeys = localKeyIds(job).length > 0;
  if (
    isKeyProtectUrl(kmsLocation(settings, stored).url) &&
    (hasToken || !hasLocalKeys)
  ) {
    return 'keyprotect';
  }
  if (hasToken && !hasLocalKeys) {
    throw new ConfigError(
      'key.access.token is set, but not which service it is for. Set kms.client.class to vault, keyprotect or a registered client.'
    );
  }
  return 'memory';
}

/** Whether keys go through a client that a user wrote. */
export function usesOwnClient({ settings, kmsClients, holder }: IJob): boolean {
  const name = settings['kms.client.class'] ?? '';
  return Boolean(kmsClients?.has(name) || holder?.clientNames.includes(name));
}

export function localKeyIds({ settings, holder }: IJob): string[] {
  return [...(settings['key.list']?.keys() ?? []), ...(holder?.keyIds ?? [])];
}

/** Says so where the key list and the panel hold different keys under one id. */
export function keyClash(job: IJob, id: string): string | undefined {
  const { settings, holder, newKeys } = job;
  const listed = newKeys?.has(id) ? undefined : settings['key.list']?.get(id);
  const inPanel = holder?.keyIds.includes(id) && holder.fingerprints[id];
  return listed &&
    inPanel &&
    inPanel !== fingerprint(listed) &&
    (settings['seal.direct.keys'] || chooseClient(job) === 'memory')
    ? `key.list and the key panel hold different keys under the id ${quoteTyped(id)}. The one in key.list (${fingerprint(listed)}) is used, not the panel's (${inPanel}). Unset key.list, or give one of them another id.`
    : undefined;
}

export class KeyRouter {
  private _keyListRoute?: IRoute;
  private _serviceRoute?: IRoute;

  /** @param _stored - The location that the file names, which is not trusted. */
  constructor(
    private readonly _job: IJob,
    private readonly _stored: IKmsLocation = {}
  ) {}

  route(masterKeyId: string): IRoute {
    const { settings, holder } = this._job;
    const client = chooseClient(this._job, this._stored);
    if (client !== 'memory') {
      return (this._serviceRoute ??= this._toService(client));
    }
    if (
      settings['key.list']?.has(masterKeyId) ||
      this._job.newKeys?.has(masterKeyId)
    ) {
      return (this._keyListRoute ??= this._toKeyList());
    }
    if (holder?.keyIds.includes(masterKeyId)) {
      return {
        client: holder.client(),
        cached: this._entry(['holder', holder.scope])
      };
    }
    throw missingKey(masterKeyId, localKeyIds(this._job));
  }

  private _toKeyList(): IRoute {
    const versions = new Map<string, Uint8Array[]>();
    for (const keys of [this._job.newKeys, this._job.settings['key.list']]) {
      for (const [id, key] of keys ?? []) {
        versions.set(id, [...(versions.get(id) ?? []), key]);
      }
    }
    const credentials = [...versions].map(([id, keys]) => [
      id,
      keys.map(toBase64)
    ]);
    return {
      client: new MemoryKms(this._job.crypto, versions),
      cached: this._entry(['memory', credentials])
    };
  }

  private _toService(client: string): IRoute {
    const { holder } = this._job;
    const connection = this._connection(client);
    const registration =
      this._job.kmsClients?.get(client) ?? BUILT_IN_SERVICES.get(client);
    const tabHasToken =
      connection.token === undefined &&
      holder?.service?.client === client &&
      holder.service.url === connection.url;
    if (
      holder &&
      (tabHasToken || (!registration && holder.clientNames.includes(client)))
    ) {
      return {
        client: holder.client(connection),
        cached: this._entry([holder.scope, connection])
      };
    }
    const { id, create, perJob } = registration ?? this._refuseUnknown(client);
    const cached = this._entry([id, connection]);
    return {
      client: perJob
        ? create(connection)
        : (cached.client ??= create(connection)),
      cached
    };
  }

  private _connection(client: string): INamedConnection {
    const { settings } = this._job;
    const { instanceId, url } = kmsLocation(settings, this._stored);
    const isTrusted =
      url === undefined ||
      url === settings['kms.instance.url'] ||
      settings['kms.enable.url.read'] ||
      (client === 'keyprotect' && isKeyProtectUrl(url));
    if (!isTrusted && BUILT_IN_SERVICES.has(client)) {
      throw new KeyAccessError(
        'url_untrusted',
        `The file names the key service ${quote(url)}, which was not contacted. If you trust it with your token, set kms.instance.url to it, or set kms.enable.url.read=true.`
      );
    }
    return {
      client,
      instanceId,
      url: isTrusted ? url : undefined,
      token: settings['key.access.token']
    };
  }

  private _refuseUnknown(client: string): IKmsRegistration {
    const { kmsClients, holder } = this._job;
    const known = [
      'memory',
      ...BUILT_IN_SERVICES.keys(),
      ...(kmsClients?.keys() ?? []),
      ...(holder?.clientNames ?? [])
    ];
    throw new ConfigError(
      `kms.client.class names no known client: ${quoteTyped(client)}. ${suggest(client, known)}`
    );
  }

  private _entry(credentials: unknown[]): ICacheEntry {
    return this._job.cache.entry(
      credentials,
      this._job.settings['cache.lifetime.seconds']
    );
  }
}
