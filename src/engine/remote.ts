/** The core's interfaces, served by the host. */
import { inBackground } from '../core/collections.js';
import { changedWhileRead } from '../core/io/files.js';
import { locate, type IStorage } from '../core/io/storage.js';
import type {
  IHolderSummary,
  IKeyHolder,
  IKmsClient,
  IKmsRegistration,
  INamedConnection
} from '../core/kms/client.js';
import type { SecretReader } from '../core/properties/settings.js';
import type { HostLink } from './host-link.js';

/** Before a path, it names the kernel's disk. */
const DISK = 'file://';

/** @param endLength - How much of a file's end to fetch on opening it, where round trips are dear. */
export function remoteStorage(host: HostLink, endLength = 0): IStorage {
  const close = async (handle: number): Promise<void> =>
    void (await host.call('storage.close', { handle }));
  return {
    kind: async path => (await host.call('storage.kind', { path })).value,
    list: async path => (await host.call('storage.list', { path })).value,
    locate: async path => (await host.call('storage.locate', { path })).value,
    remove: async path => void (await host.call('storage.remove', { path })),
    async open(path) {
      const { value, data: end } = await host.call('storage.open', {
        path,
        endLength
      });
      const { handle, size } = value;
      return {
        size,
        async read(offset, length) {
          const start = offset - (size - end.length);
          if (start >= 0) {
            return end.subarray(start, start + length);
          }
          const { data } = await host.call('storage.read', {
            handle,
            offset,
            length
          });
          if (data.length !== length) {
            throw changedWhileRead(path);
          }
          return data;
        },
        // Nothing depends on it, and the host closes the file anyway when the job ends.
        close: async () => void inBackground(close(handle))
      };
    },
    async create(path, options) {
      const { handle } = (
        await host.call('storage.create', { path, ...options })
      ).value;
      return {
        write: async parts =>
          void (await host.call('storage.write', { handle }, parts)),
        commit: async size =>
          void (await host.call('storage.commit', { handle, size })),
        abort: () => close(handle)
      };
    }
  };
}

/** A kernel's own disk, whichever store its call is about. */
export function remoteDisk(host: HostLink, endLength: number): IStorage {
  const files = remoteStorage(host, endLength);
  return {
    kind: path => files.kind(DISK + path),
    list: path => files.list(DISK + path),
    open: path => files.open(DISK + path),
    create: (path, options) => files.create(DISK + path, options),
    remove: path => files.remove(DISK + path),
    async locate(path) {
      const place = await locate(files, DISK + path);
      return { ...place, path: place.path.replace(DISK, '') };
    }
  };
}

export function remoteSecrets(host: HostLink): SecretReader {
  return async (kind, name) => {
    const { value, data } = await host.call('secret', { kind, name });
    return value.found ? data : null;
  };
}

function remoteClient(
  host: HostLink,
  service: 'kms' | 'holder',
  connection?: INamedConnection
): IKmsClient {
  return {
    wrapKey: async (key, masterKeyId) =>
      (await host.call(`${service}.wrap`, { masterKeyId, connection }, [key]))
        .value,
    unwrapKey: async (wrapped, masterKeyId) =>
      (
        await host.call(`${service}.unwrap`, {
          masterKeyId,
          connection,
          wrapped
        })
      ).data
  };
}

export function remoteKmsClients(
  host: HostLink,
  ids: Record<string, string> = {}
): Map<string, IKmsRegistration> {
  return new Map(
    Object.entries(ids).map(([client, id]) => [
      client,
      {
        id,
        perJob: true,
        create: connection =>
          remoteClient(host, 'kms', { ...connection, client })
      }
    ])
  );
}

/** @param isInTab - Only an engine inside the tab may be handed a key itself. */
export function remoteHolder(
  host: HostLink,
  summary: IHolderSummary,
  isInTab: boolean
): IKeyHolder {
  return {
    ...summary,
    client: connection => remoteClient(host, 'holder', connection),
    directKey: isInTab
      ? async id => (await host.call('holder.directKey', { id })).data
      : undefined
  };
}
