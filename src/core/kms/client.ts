import type { Settings } from '../properties/settings.js';

/** A key service. Its master keys never leave it; it only wraps and unwraps other keys. */
export interface IKmsClient {
  wrapKey(key: Uint8Array, masterKeyId: string): Promise<string>;
  unwrapKey(wrappedKey: string, masterKeyId: string): Promise<Uint8Array>;
  /** Which version of its master key wrapped a key, where the wrapped key tells. */
  versionOf?(wrappedKey: string): string | undefined;
  /** The ids of the master keys, where the service tells them. */
  listKeys?(): Promise<string[]>;
}

export interface IKmsLocation {
  instanceId?: string;
  url?: string;
}

/** How to reach a service. A URL from a file is here only if it is trusted. */
export interface IKmsConnection extends IKmsLocation {
  token?: string;
}

export type KmsClientFactory = (connection: IKmsConnection) => IKmsClient;

/** What Node adds to the core's key services, and a browser cannot have. */
export interface IKmsPlatform {
  /** Those that sign in as the user of this machine. */
  clouds: ReadonlyMap<string, IKmsRegistration>;
  /** Changes with the variables that decide who is signed in, which retires what was cached. */
  scope(): string;
  /** With the user's proxies, trusting also the certificates that this variable names. */
  fetchTrusting(variable?: string): typeof fetch;
}

/** What a built-in client may take from the job that first needs it. */
export interface IServiceContext {
  settings: Settings;
  kmsPlatform?: IKmsPlatform;
  vaultNamespace?: string;
}

export interface IKmsRegistration {
  /** Differs for each registration, so that a new client never inherits cached keys. */
  id: string;
  create: (connection: IKmsConnection, job?: IServiceContext) => IKmsClient;
  /** Its clients call back into one job, and so cannot be cached for others. */
  perJob?: boolean;
}

export interface INamedConnection extends IKmsConnection {
  client: string;
}

/** What a browser tab says of its keys. Nothing in it is secret. */
export interface IHolderSummary {
  /** Changes with the keys, the token or the lock, which retires whatever was cached. */
  scope: string;
  keyIds: string[];
  /** Of each id's newest version, to tell it from another key under the same id. */
  fingerprints: Record<string, string | undefined>;
  /** The ids that have an older version beside their newest, as during a rotation. */
  renewedKeyIds: string[];
  /** Whether it has a saved keyring that waits for its passphrase. */
  isLocked?: boolean;
  /** The clients that other extensions registered in the tab. */
  clientNames: string[];
  /** The address in the panel, with a token or without. It may have come from a file. */
  panelUrl?: string;
  /** The service that the tab holds a token for. */
  service?: { client: string; url?: string };
}

/** Someone who keeps master keys or a token to themselves, and uses them on request. */
export interface IKeyHolder extends IHolderSummary {
  /** The holder's own keys or, given a connection, that service. */
  client(connection?: INamedConnection): IKmsClient;
  /** Only inside the tab: a key itself, for files that use it directly. */
  directKey?(id: string): Promise<Uint8Array>;
}
