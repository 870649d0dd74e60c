/** The key services that sign in as the machine's user. Each is loaded, with its SDK, on first use. */
import { ConfigError } from '../../core/errors.js';
import { fieldsOf } from '../../core/json.js';
import type {
  IKmsClient,
  IKmsConnection,
  IKmsPlatform,
  IKmsRegistration,
  IServiceContext
} from '../../core/kms/client.js';
import { fetchTrusting, isLoopback } from '../network.js';

const SIGN_IN_VARIABLES =
  /^(AWS|AZURE|IDENTITY|MSI|GOOGLE|GCLOUD|GCE|CLOUDSDK)_|^HOME$/;

type Load = (
  connection: IKmsConnection,
  job?: IServiceContext
) => Promise<IKmsClient>;

function checkAddress(url: string | undefined): void {
  const isSafe = (address: string): boolean =>
    URL.canParse(address) &&
    (address.startsWith('https://') ||
      (address.startsWith('http://') && isLoopback(address)));
  if (url !== undefined && !isSafe(url)) {
    throw new ConfigError(
      'kms.instance.url must be an https:// address, as your cloud credentials go there.'
    );
  }
}

function lazy(id: string, sdk: string, load: Load): [string, IKmsRegistration] {
  function create(
    connection: IKmsConnection,
    job?: IServiceContext
  ): IKmsClient {
    checkAddress(connection.url);
    let loading: Promise<IKmsClient> | undefined;
    let loaded: IKmsClient | undefined;
    async function use<T>(
      call: (client: IKmsClient) => Promise<T>
    ): Promise<T> {
      try {
        return await call((loaded = await (loading ??= load(connection, job))));
      } catch (error) {
        const { code } = fieldsOf(error);
        // An SDK remembers where it found no credentials, and the user may sign in meanwhile.
        if (!String(code).startsWith('key_')) {
          loading = undefined;
        }
        throw code === 'ERR_MODULE_NOT_FOUND'
          ? new ConfigError(
              `kms.client.class=${id} needs its maker's SDK. Run: npm install ${sdk}`
            )
          : error;
      }
    }
    return {
      wrapKey: (key, masterKeyId) =>
        use(client => client.wrapKey(key, masterKeyId)),
      unwrapKey: (wrapped, masterKeyId) =>
        use(client => client.unwrapKey(wrapped, masterKeyId)),
      versionOf: wrapped => loaded?.versionOf?.(wrapped)
    };
  }
  return [id, { id, create }];
}

export const nodeKmsPlatform: IKmsPlatform = {
  clouds: new Map([
    lazy(
      'aws',
      '@aws-sdk/client-kms',
      async ({ url }) => new (await import('./aws.js')).AwsKms(url)
    ),
    lazy(
      'azure',
      '@azure/identity',
      async ({ url }, job) =>
        new (await import('./azure.js')).AzureKms(
          url,
          job?.settings['seal.azure.algorithm']
        )
    ),
    lazy('gcp', 'google-auth-library', async ({ url }) =>
      (await import('./gcp.js')).GcpKms.connect(url)
    )
  ]),
  scope: () =>
    JSON.stringify(
      Object.entries(process.env)
        .filter(([name]) => SIGN_IN_VARIABLES.test(name))
        .sort()
    ),
  fetchTrusting
};
