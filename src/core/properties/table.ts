/** The one list of properties. Validation, the panel's help and the manual all come from it. */

export type PropertyKind =
  | 'text'
  | 'passphrase'
  | 'id'
  | 'boolean'
  | 'seconds'
  | 'bits'
  | 'choice'
  | 'columns'
  | 'keys';

export interface IProperty {
  kind: PropertyKind;
  /** What it does, and what it costs. */
  help: string;
  default?: string | number | boolean;
  choices?: readonly string[];
  /** May be given as `env:NAME` or `file:PATH`, and is never shown. */
  secret?: true;
}

export const FACTORY_CLASS =
  'org.apache.parquet.crypto.keytools.PropertiesDrivenCryptoFactory';

export const PROPERTIES = {
  'column.keys': {
    kind: 'columns',
    help: 'Which master key protects which columns, as in k2:SSN,Address;k3:CreditCard. Other columns stay plain.'
  },
  'footer.key': {
    kind: 'id',
    help: 'The master key that encrypts the footer, or signs a plaintext one. Everyone who reads with keys needs it.'
  },
  'uniform.key': {
    kind: 'id',
    help: 'One master key for the footer and all columns: simple, but its holders see everything. Excludes footer.key and column.keys.'
  },
  'complete.columns': {
    kind: 'boolean',
    default: false,
    help: 'Put unlisted columns under the footer key. No column stays plain, so legacy readers get none.'
  },
  algorithm: {
    kind: 'choice',
    choices: ['AES_GCM_V1', 'AES_GCM_CTR_V1'],
    default: 'AES_GCM_V1',
    help: 'GCM detects any change to encrypted data. CTR is faster on machines without AES instructions, but changed pages go unnoticed.'
  },
  'plaintext.footer': {
    kind: 'boolean',
    default: false,
    help: 'Let legacy readers read the plain columns. Everyone can then see column names, types, sizes and the row count.'
  },
  'key.list': {
    kind: 'keys',
    secret: true,
    help: 'Master keys that you manage, as in k1:<base64>, k2:<base64>. Each has 16, 24 or 32 bytes.'
  },
  'new.key.list': {
    kind: 'keys',
    secret: true,
    help: 'The same ids with their new keys, for rotating files or encrypting them again.'
  },
  'new.kms.client.class': {
    kind: 'id',
    help: 'For rotating: the key service that the files move to. It inherits no address, instance or token.'
  },
  'new.kms.instance.id': {
    kind: 'text',
    help: 'The mount or instance of that service.'
  },
  'new.kms.instance.url': {
    kind: 'text',
    help: 'The address of that service.'
  },
  'new.key.access.token': {
    kind: 'text',
    secret: true,
    help: 'The token for that service.'
  },
  'new.key.ids': {
    kind: 'text',
    help: 'For rotating: the master keys that take the place of others, as in k1=alias/footer,k2=alias/pii. Other ids stay.'
  },
  'kms.client.class': {
    kind: 'id',
    help: 'memory, aws, azure, gcp, vault, keyprotect, a registered client, or a Java class name ending in InMemoryKMS, AwsKmsClient, KeyVaultClient, GcpKmsClient, VaultClient or KeyProtectClient. Unset, it is keyprotect for that service’s own hosts and otherwise memory.'
  },
  'kms.instance.id': {
    kind: 'text',
    default: 'DEFAULT',
    help: 'The Vault mount or Key Protect instance. It is stored in the file; on reading, it overrides the stored one.'
  },
  'kms.instance.url': {
    kind: 'text',
    default: 'DEFAULT',
    help: 'The address of the KMS. It is stored in the file; on reading, it overrides the stored one.'
  },
  'kms.enable.url.read': {
    kind: 'boolean',
    default: false,
    help: 'Trust the KMS address found in a file. Whoever wrote the file then chooses where your token goes. It never applies to aws, azure or gcp, or to a token from Vault’s variables.'
  },
  'key.access.token': {
    kind: 'text',
    secret: true,
    help: 'The token for the KMS. A changed token takes effect at once.'
  },
  'double.wrapping': {
    kind: 'boolean',
    default: true,
    help: 'Wrap data keys under a cached key-encryption key: one KMS call per master key. Without it, the KMS sees and logs every data key.'
  },
  'cache.lifetime.seconds': {
    kind: 'seconds',
    default: 600,
    help: 'How long key-encryption keys and KMS clients are kept. Longer means fewer KMS calls, and a revoked token works for longer.'
  },
  'key.material.store.internally': {
    kind: 'boolean',
    default: true,
    help: 'Keep the wrapped keys in the footer. A file beside the data makes rotation cheap, but must never be lost.'
  },
  'data.key.length.bits': {
    kind: 'bits',
    default: 128,
    help: 'The length of data keys: 128, 192 or 256. arrow-rs reads no 192-bit keys, and browsers are slow with them.'
  },
  'kek.length.bits': {
    kind: 'bits',
    default: 128,
    help: 'The length of key-encryption keys: 128, 192 or 256. A chain of keys is as strong as its shortest.'
  },
  'parquet.crypto.factory.class': {
    kind: 'choice',
    choices: [
      FACTORY_CLASS,
      'com.ibm.parquet.key.management.IBMKeyToolsFactory'
    ],
    help: 'Accepted so that Spark settings can be pasted. It changes nothing.'
  },
  'seal.engine': {
    kind: 'choice',
    choices: ['auto', 'browser', 'kernel'],
    default: 'auto',
    help: 'Where the work runs. auto takes the browser for small jobs whose keys are usable there, and otherwise the faster kernel.'
  },
  'seal.keyring': {
    kind: 'text',
    help: 'An exported or shared keyring, as file:PATH. Its keys join those of key.list.'
  },
  'seal.keyring.secret': {
    kind: 'passphrase',
    secret: true,
    help: 'That keyring’s passphrase, or an age identity that it was shared with.'
  },
  'seal.keyprotect.api.key': {
    kind: 'text',
    secret: true,
    help: 'An IBM Cloud API key, used in place of key.access.token. Its tokens are renewed as they expire.'
  },
  'seal.keyprotect.iam.url': {
    kind: 'text',
    default: 'https://iam.cloud.ibm.com',
    help: 'Where that API key is traded for tokens.'
  },
  'seal.azure.algorithm': {
    kind: 'choice',
    choices: ['RSA-OAEP-256', 'RSA1_5'],
    default: 'RSA-OAEP-256',
    help: 'How Azure Key Vault wraps. RSA1_5 is weak, and only for files that Microsoft’s Spark sample writes or reads.'
  },
  'seal.aad.prefix': {
    kind: 'text',
    help: 'The file’s identity, such as a table name and date; or bytes, as base64:… or hex:…. A reader that expects it notices a swapped or outdated file.'
  },
  'seal.aad.prefix.store': {
    kind: 'boolean',
    default: true,
    help: 'Store the AAD prefix in the file, where anyone can see it. Otherwise every reader must supply it.'
  },
  'seal.direct.keys': {
    kind: 'boolean',
    default: false,
    help: 'Use the listed keys as data keys, as DuckDB and arrow-rs expect. Such files cannot be rotated.'
  },
  'seal.require.encryption': {
    kind: 'boolean',
    help: 'Refuse to read or write an unencrypted file. Unset, it holds for paths that contain .encrypted.'
  },
  'seal.strict': {
    kind: 'boolean',
    default: false,
    help: 'Refuse, before anything is written, whatever would warn of exposed or replaced data.'
  },
  'seal.policy': {
    kind: 'text',
    help: 'A policy file, as file:PATH, in place of the search for parquet-seal.toml.'
  },
  'seal.outputs': {
    kind: 'choice',
    choices: ['auto', 'mask', 'keep'],
    default: 'auto',
    help: 'Protected columns in a displayed frame. auto saves masks where JupyterLab can show the live values, mask always masks, and keep never does.'
  },
  'seal.spark.references': {
    kind: 'boolean',
    default: true,
    help: 'Hand env: and file: secrets to Spark as references, which its driver and executors resolve. Otherwise their values travel in the job’s options.'
  },
  'seal.digests': {
    kind: 'boolean',
    default: true,
    help: 'Record digests of the plain columns in the authenticated footer, so that changes to them are detected. Costs a SHA-256 pass.'
  }
} as const satisfies Record<string, IProperty>;

export type PropertyName = keyof typeof PROPERTIES;

export const PROPERTY_NAMES = Object.keys(PROPERTIES) as PropertyName[];

export function describeProperty(name: PropertyName): IProperty {
  return PROPERTIES[name];
}
