/** A vault's 401 says which tenant to ask for a token, and for which resource. */
import { DefaultAzureCredential, type AccessToken } from '@azure/identity';

import { KeyAccessError } from '../../core/errors.js';
import { quote } from '../../core/names.js';
import { notSignedIn } from './refusals.js';

const PUBLIC_CLOUD = 'vault.azure.net';
const RENEW_EARLY_MS = 120_000;

export interface IAudience {
  scope: string;
  tenantId?: string;
}

export function notSignedInToAzure(tenantId?: string): KeyAccessError {
  return notSignedIn(
    'Azure',
    tenantId
      ? `Run az login --tenant ${tenantId}, or give this machine an identity there. If AZURE_TENANT_ID names another tenant, add this one to AZURE_ADDITIONALLY_ALLOWED_TENANTS.`
      : 'Run az login, or give this machine an identity in the vault’s tenant.'
  );
}

/** @param challenge - The header `WWW-Authenticate`, which a gateway may have dropped. */
export function audienceOf(host: string, challenge: string): IAudience {
  const address = (names: string): URL | undefined => {
    const value = new RegExp(`\\b(?:${names})="([^"]*)"`).exec(challenge)?.[1];
    return value && URL.canParse(value) ? new URL(value) : undefined;
  };
  const resource =
    address('resource|scope')?.hostname ??
    /\.((?:vault|managedhsm)\.[^.]+\.[^.]+)$/.exec(host)?.[1] ??
    PUBLIC_CLOUD;
  // Else a server could ask for a token that opens some other service.
  if (resource !== PUBLIC_CLOUD && !host.endsWith(`.${resource}`)) {
    throw new KeyAccessError(
      'url_untrusted',
      `The vault at ${host} asks for a token for ${quote(resource)}, which is not its domain, and got none. Check kms.instance.url.`
    );
  }
  const authority = address('authorization|authorization_uri')?.pathname;
  return {
    scope: `https://${resource}/.default`,
    tenantId: /^\/([a-z0-9][a-z0-9.-]*)(?:\/|$)/i.exec(authority ?? '')?.[1]
  };
}

export class AzureSignIn {
  private _credential?: DefaultAzureCredential;
  private _token?: AccessToken;

  async token({ scope, tenantId }: IAudience): Promise<string> {
    if (
      !this._token ||
      this._token.expiresOnTimestamp < Date.now() + RENEW_EARLY_MS
    ) {
      try {
        this._credential ??= new DefaultAzureCredential();
        this._token = await this._credential.getToken(scope, { tenantId });
      } catch {
        throw notSignedInToAzure(tenantId);
      }
    }
    return this._token.token;
  }
}
