/** A stand-in for IBM Key Protect that enforces the documented headers, bodies and paging. */
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

export const INSTANCE = '11111111-2222-3333-4444-555555555555';
export const API_KEY = 'made-up-s3cret';

export async function listen(handle) {
  const requests = [];
  const server = createServer(async (request, response) => {
    requests.push(request);
    const [status, body = {}, headers] = await handle(
      request,
      await text(request)
    );
    response.writeHead(status, headers).end(JSON.stringify(body));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const stop = () => {
    server.closeAllConnections();
    server.close();
  };
  return { url: `http://127.0.0.1:${server.address().port}`, requests, stop };
}

const refusal = (status, errorMsg, code) => [
  status,
  { resources: [{ errorMsg, reasons: [{ code, message: errorMsg, status }] }] }
];

/** @param tokens - The keys that each valid token may use. */
export async function startKeyProtect(tokens, keyCount = 450) {
  const ids = Array.from({ length: keyCount }, (_, index) => `k${index}`);
  const wrapped = new Map();
  const failures = [];
  const issued = [];
  const server = await listen(({ method, url, headers }, body) => {
    const token = /^Bearer (\S+)$/.exec(headers.authorization)?.[1];
    const { pathname, searchParams } = new URL(url, 'http://localhost');
    const [, encodedId, action] =
      /^\/api\/v2\/keys\/([^/]+)\/actions\/(wrap|unwrap)$/.exec(pathname) ?? [];
    const id = decodeURIComponent(encodedId);
    if (pathname === '/identity/token') {
      const form = new URLSearchParams(body);
      if (
        headers['content-type'] !== 'application/x-www-form-urlencoded' ||
        form.get('grant_type') !== 'urn:ibm:params:oauth:grant-type:apikey' ||
        form.get('apikey') !== API_KEY
      ) {
        return [400, { errorCode: 'BXNIM0415E' }];
      }
      issued.push(randomUUID());
      tokens[issued.at(-1)] = ids;
      return [200, { access_token: issued.at(-1), expires_in: 3600 }];
    }
    if (token === 'garbled') {
      return refusal(400, 'Bad Request', 'BEARER_SUB_EXTRACTION_ERR');
    }
    if (id === 'expired') {
      return refusal(400, 'Bad Request', 'KEY_EXPIRED_ERR');
    }
    if (failures.length > 0) {
      return refusal(failures.shift(), `Failed for ${token}`, 'TRANSIENT');
    }
    if (!(token in tokens)) {
      return refusal(
        401,
        'Unauthorized: the token has expired',
        'UNAUTHORIZED'
      );
    }
    if (headers['bluemix-instance'] !== INSTANCE) {
      return refusal(
        401,
        'Unauthorized: The user does not have access to the specified resource',
        'UNAUTHORIZED'
      );
    }
    if (
      method === 'GET' &&
      pathname === '/api/v2/keys' &&
      searchParams.get('extractable') === 'false'
    ) {
      const offset = Number(searchParams.get('offset'));
      return [
        200,
        {
          resources: ids
            .slice(
              offset,
              offset + Math.min(200, Number(searchParams.get('limit')))
            )
            .map(id => ({ id }))
        }
      ];
    }
    if (
      method !== 'POST' ||
      !action ||
      headers['content-type'] !== 'application/vnd.ibm.kms.key_action+json'
    ) {
      return refusal(400, 'Bad Request', 'BAD_BODY_ERR');
    }
    const state =
      { disabled: 409, deleted: 410 }[id] ??
      (ids.includes(id) ? (tokens[token].includes(id) ? 200 : 401) : 404);
    if (state !== 200) {
      return refusal(state, 'The key cannot be used', 'KEY_ERR');
    }
    const { plaintext, ciphertext, ...rest } = JSON.parse(body);
    if (
      Object.keys(rest).length > 0 ||
      (action === 'wrap' && !/^[\w+/]+=*$/.test(plaintext ?? ''))
    ) {
      return refusal(400, 'Bad Request', 'BAD_BODY_ERR');
    }
    if (action === 'wrap') {
      const handle = btoa(randomUUID());
      wrapped.set(`${id} ${handle}`, plaintext);
      return [200, { ciphertext: handle }];
    }
    return wrapped.has(`${id} ${ciphertext}`)
      ? [200, { plaintext: wrapped.get(`${id} ${ciphertext}`) }]
      : refusal(422, 'Unprocessable', 'UNPROCESSABLE_CIPHERTEXT_ERR');
  });
  return { ...server, failures, issued, tokens };
}
