/** Requests to key services, with the proxies and certificates that the environment names now. */
import { readFile } from 'node:fs/promises';
import { rootCertificates } from 'node:tls';

import { remember } from '../core/collections.js';
import { ConfigError } from '../core/errors.js';

const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;
const dispatchers = new Map<string, Promise<object>>();

export function isLoopback(url: string | URL): boolean {
  return LOOPBACK.test(new URL(url).hostname);
}

function proxyVariable(name: string): string {
  return process.env[name] || process.env[name.toUpperCase()] || '';
}

function proxyAddress(name: string): string {
  const value = proxyVariable(name);
  const url = value === '' || value.includes('://') ? value : `http://${value}`;
  // Its value may hold a password.
  if (url !== '' && !URL.canParse(url)) {
    throw new ConfigError(
      `${name.toUpperCase()} is not a valid address. Correct it, or unset it.`
    );
  }
  return url;
}

/** Node itself passes over a missing NODE_EXTRA_CA_CERTS. */
async function certificatesIn(variable?: string): Promise<string[]> {
  const path = variable && process.env[variable];
  try {
    return path ? [await readFile(path, 'utf8')] : [];
  } catch {
    if (variable === 'NODE_EXTRA_CA_CERTS') {
      return [];
    }
    throw new ConfigError(
      `${variable} names a file that cannot be read. Check the path.`
    );
  }
}

async function dispatcherFor(
  url: string,
  variable?: string
): Promise<object | undefined> {
  const isSecure = url.startsWith('https:');
  const variables = isSecure ? ['NODE_EXTRA_CA_CERTS', variable] : [];
  const extra = (await Promise.all(variables.map(certificatesIn))).flat();
  const proxy = isLoopback(url)
    ? ''
    : proxyAddress(isSecure ? 'https_proxy' : 'http_proxy');
  const noProxy = proxyVariable('no_proxy');
  if (proxy === '' && extra.length === 0) {
    return undefined;
  }
  return remember(
    dispatchers,
    JSON.stringify([proxy, noProxy, extra]),
    async () => {
      const { EnvHttpProxyAgent } = await import('./proxy-agent.js');
      const trust =
        extra.length > 0 ? { ca: [...rootCertificates, ...extra] } : {};
      return new EnvHttpProxyAgent({
        httpProxy: proxy,
        httpsProxy: proxy,
        noProxy,
        proxyTunnel: false,
        connect: trust,
        requestTls: trust,
        proxyTls: trust
      });
    }
  );
}

export function fetchTrusting(variable?: string): typeof fetch {
  return async (url, init) =>
    fetch(url, {
      ...init,
      dispatcher: await dispatcherFor(url as string, variable)
    } as RequestInit);
}
