import { Token } from '@lumino/coreutils';
import type { IDisposable } from '@lumino/disposable';

import type { IKmsClient, KmsClientFactory } from '../core/kms/client.js';

export type {
  IKmsClient,
  IKmsConnection,
  KmsClientFactory
} from '../core/kms/client.js';

/** Lets other extensions add key services, which the panel and cells can then name. */
export interface IKmsRegistry {
  register(name: string, client: IKmsClient | KmsClientFactory): IDisposable;
}

export const IKmsRegistry = new Token<IKmsRegistry>(
  'parquet-seal:IKmsRegistry',
  'A registry of key services for Parquet encryption.'
);
