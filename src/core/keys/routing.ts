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
import { BUILT_IN_SERVICES, clientName, CLOUDS } from '../kms/registry.js';
import { quote, quoteTyped, suggest } from '../names.js';
import type { Settings } from '../properties/settings.js';
import type { ICacheEntry } from './cache.js';
import { fingerprint } from './fingerprint.js';
import { unlessDefault } from './material.js';

export interface IRoute {
  client: IKmsClient;
  cached: ICacheEntry;
}

function hasCredential(settings: Settings): boolean {
  return (
    (settings['key.access.token'] ?? settings['seal.keyprotect.api.key']) !==
    undefined
  );
}

function registeredNames({ kmsClients, holder }: IJob): string[] {
  return [...(kmsClients?.keys() ?? []), ...(holder?.clientNames ?? [])];
}

/** Whether the reader has anything with which a footer could be checked. */
export function hasAnyKeys(job: IJob): boolean {
  const { settings } = job;
  return (
    localKeyIds(job).length > 0 ||
    hasCredential(settings) ||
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
    return clientName(configured, registeredNames(job));
  }
  const hasToken = hasCredential(settings);
  const hasLocalKeys = localKeyIds(job).length > 0;
  if (
    isKeyProtectUrl(kmsLocation(settings, stored).url) &&
    (hasToken || !hasLocalKeys)
  ) {
    return 'keyprotect';
  }
  if (hasToken && !hasLocalKeys) {
    throw new ConfigError(
      'key.access.token or an API key is set, but not which service it is for. Set kms.client.class to vault, keyprotect or a registered client.'
    );
  }
  return 'memory';
}

/** Whether keys go through a client that a user wrote. */
export function usesOwnClient(job: IJob): boolean {
  return registeredNames(job).includes(job.settings['kms.client.class'] ?? '');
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
    throw missingKey(masterKeyId, localKeyIds(this._job), holder);
  }

  private _toKeyList(): IRoute {
    const versions = new Map<string, Uint8Array[]>();
    for (const keys of [this._job.newKeys, this._job.settings['key.list']]) {
      for (const [id, key] of keys ?? []) {
        versions.set(id, [...(versions.get(id) ?? []), key]);
      }
    }
    for (const { id, key } of this._job.olderKeys ?? []) {
      versions.get(id)?.push(key);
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
    const { holder, settings, vaultNamespace } = this._job;
    if (
      CLOUDS.includes(client) &&
      !registeredNames(this._job).includes(client)
    ) {
      return this._toCloud(client);
    }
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
    const cached = this._entry([
      id,
      connection,
      vaultNamespace,
      settings['seal.keyprotect.api.key'],
      settings['seal.keyprotect.iam.url']
    ]);
    return {
      client: perJob
        ? create(connection)
        : (cached.client ??= create(connection, this._job)),
      cached
    };
  }

  /** These send the machine's own credentials, so no setting lets a file choose their address. */
  private _toCloud(client: string): IRoute {
    const { settings, kmsPlatform } = this._job;
    const registration = kmsPlatform?.clouds.get(client);
    if (!registration) {
      throw new KeyAccessError(
        'key_missing',
        `A browser cannot sign in to ${quote(client)}. Use a notebook's kernel: set seal.engine=kernel, or choose a notebook's keys in the inspector.`
      );
    }
    const { url } = kmsLocation(settings);
    if (
      client === 'azure' &&
      url === undefined &&
      this._stored.url !== undefined
    ) {
      throw new KeyAccessError(
        'url_untrusted',
        `The file names the key vault ${quote(this._stored.url)}, which was not contacted. If it is yours, set kms.instance.url to it.`
      );
    }
    const cached = this._entry([
      client,
      url,
      kmsPlatform?.scope(),
      settings['seal.azure.algorithm']
    ]);
    return {
      client: (cached.client ??= registration.create({ url }, this._job)),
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
    const known = [
      'memory',
      ...BUILT_IN_SERVICES.keys(),
      ...CLOUDS,
      ...registeredNames(this._job)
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
