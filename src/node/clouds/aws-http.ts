/** How the AWS SDK sends its requests. Its own handler knows neither the proxy variables nor AWS_CA_BUNDLE. */
import { isSealError } from '../../core/errors.js';
import { DEFAULT_RETRIES, unreachable } from '../../core/kms/http.js';
import { fetchTrusting } from '../network.js';

interface ISdkRequest {
  protocol: string;
  hostname: string;
  port?: number;
  path: string;
  query?: Record<string, string>;
  method: string;
  headers: Record<string, string>;
  body?: string;
}

export async function handle(request: ISdkRequest): Promise<object> {
  const { protocol, hostname, port, path, query, method, headers, body } =
    request;
  const origin = `${protocol}//${hostname}${port ? `:${port}` : ''}`;
  const search = new URLSearchParams(query).toString();
  try {
    const response = await fetchTrusting('AWS_CA_BUNDLE')(
      origin + path + (search && `?${search}`),
      {
        method,
        headers,
        body,
        redirect: 'manual',
        signal: AbortSignal.timeout(DEFAULT_RETRIES.timeoutMs)
      }
    );
    return {
      response: {
        statusCode: response.status,
        headers: Object.fromEntries(
          response.headers as unknown as Iterable<[string, string]>
        ),
        body: new Uint8Array(await response.arrayBuffer())
      }
    };
  } catch (error) {
    // With `$retryable`, the SDK tries again.
    throw isSealError(error)
      ? error
      : Object.assign(unreachable(`AWS at ${origin}`, error), {
          $retryable: {}
        });
  }
}
