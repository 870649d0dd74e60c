import { readFileSync } from 'node:fs';

import {
  afterEach,
  beforeEach,
  expect,
  onTestFinished,
  test,
  vi
} from 'vitest';

import {
  isKeyProtectUrl,
  KeyProtectKms
} from '../../src/core/kms/key-protect.js';
import { MemoryKms } from '../../src/core/kms/memory.js';
import { VaultKms } from '../../src/core/kms/vault.js';
import { parseKeyList } from '../../src/core/properties/key-list.js';
import { nodeCrypto } from '../../src/node/crypto.js';
import { failure, inMemory, key, people, QUIET } from './support/files.js';
import {
  API_KEY,
  INSTANCE,
  listen,
  startKeyProtect
} from './support/key-protect.js';

const QUICK = { attempts: 4, timeoutMs: 300, firstDelayMs: 20 };
const PLAN = { 'footer.key': 'k1', 'column.keys': 'k2:ssn;k3:card' };
let service;

beforeEach(async () => {
  service = await startKeyProtect({
    'all-s3cret': ['k1', 'k2', 'k3'],
    few: ['k1', 'k2']
  });
});
afterEach(() => {
  service.stop();
  vi.unstubAllGlobals();
});

const client = (token = 'all-s3cret') =>
  new KeyProtectKms({ url: service.url, instanceId: INSTANCE, token }, QUICK);

async function serve(handle) {
  const server = await listen(handle);
  onTestFinished(server.stop);
  return server;
}

test('Key Protect: a denied key locks its column only', async () => {
  const { seal } = inMemory();
  const connection = {
    'kms.client.class': 'com.ibm.parquet.KeyProtectClient',
    'kms.instance.url': service.url
  };
  await seal.write(people(), 'f', {
    ...PLAN,
    ...connection,
    'kms.instance.id': INSTANCE,
    'key.access.token': 'Bearer all-s3cret\n'
  });
  const table = await seal.read(
    'f',
    { ...connection, 'key.access.token': 'few' },
    { skipLocked: true, ...QUIET }
  );
  expect(table.schema.names).toEqual(['id', 'ssn']);
});

test('Key Protect: a token alone reads a file that names one of IBM’s hosts', async () => {
  const [host, realFetch] = ['https://us-south.kms.cloud.ibm.com', fetch];
  vi.stubGlobal('fetch', (url, options) => {
    expect(url.startsWith(`${host}/`)).toBe(true);
    return realFetch(service.url + url.slice(host.length), options);
  });
  const { seal } = inMemory();
  await seal.write(people(), 'f', {
    ...PLAN,
    'kms.instance.url': host,
    'kms.instance.id': INSTANCE,
    'key.access.token': 'all-s3cret'
  });
  expect(
    (await seal.read('f', { 'key.access.token': 'all-s3cret' })).numRows
  ).toBe(6);
  expect(
    (
      await failure(
        seal.read('f', { 'key.access.token': 't', 'kms.client.class': 'vault' })
      )
    ).code
  ).toBe('url_untrusted');
});

test.each([
  ['https://private.eu-de.kms.cloud.ibm.com/', true],
  [`https://${INSTANCE}.api.us-south.kms.appdomain.cloud`, true],
  ['http://us-south.kms.cloud.ibm.com', false],
  ['https://us-south.kms.cloud.ibm.com:8443', false],
  ['https://us-south.kms.cloud.ibm.com.example.test', false],
  ['https://us-south.kms.cloud.ibm.com@example.test', false],
  ['https://example.test/us-south.kms.cloud.ibm.com', false]
])('%s is IBM’s: %s', (url, isOwn) => expect(isKeyProtectUrl(url)).toBe(isOwn));

test('Key Protect: keys are listed over several pages', async () => {
  expect(new Set(await client().listKeys()).size).toBe(450);
  expect(service.requests).toHaveLength(3);
});

test.each([
  ['old', 'k1', 'token_invalid', 'expired'],
  ['garbled', 'k1', 'token_invalid', 'not valid'],
  ['few', 'expired', 'key_disabled', 'has expired'],
  ['few', 'k3', 'key_denied', 'denied'],
  ['few', 'absent', 'key_unknown', 'does not know'],
  ['few', 'disabled', 'key_denied', 'not active'],
  ['few', 'deleted', 'key_unknown', 'deleted'],
  ['few', 'k1', 'key_wrong', 'could not use']
])(
  'Key Protect: the token %s and the key %s give %s',
  async (token, id, code, words) => {
    expect(await failure(client(token).unwrapKey('AAAA', id))).toMatchObject({
      code,
      message: expect.stringContaining(words)
    });
    expect(service.requests).toHaveLength(1);
  }
);

test('Key Protect: an API key’s token is renewed before it expires, and if it is revoked', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  const { seal } = inMemory();
  seal.configure({
    ...PLAN,
    'kms.client.class': 'keyprotect',
    'kms.instance.url': service.url,
    'kms.instance.id': INSTANCE,
    'seal.keyprotect.api.key': API_KEY,
    'seal.keyprotect.iam.url': service.url,
    'double.wrapping': false,
    'cache.lifetime.seconds': 10_000
  });
  async function tokensAfter(minutes) {
    vi.setSystemTime(Date.now() + minutes * 60_000);
    await seal.write(people(), 'f');
    return service.issued.length;
  }
  expect([
    await tokensAfter(0),
    await tokensAfter(30),
    await tokensAfter(25)
  ]).toEqual([1, 1, 2]);
  delete service.tokens[service.issued[1]];
  expect(await tokensAfter(0)).toBe(3);
  const error = await failure(
    seal.read('f', { 'seal.keyprotect.api.key': 'other-s3cret' })
  );
  expect([error.code, error.message.includes('s3cret')]).toEqual([
    'token_invalid',
    false
  ]);
});

test('transient failures are retried with back-off, within bounds', async () => {
  service.failures.push(429, 500, 503);
  const start = performance.now();
  await client().wrapKey(key('k'), 'k1');
  expect(performance.now() - start).toBeGreaterThan(0.75 * (20 + 40 + 80));
  service.failures.push(503, 503, 503, 503, 501);
  const error = await failure(client().wrapKey(key('k'), 'k1'));
  expect([error.code, service.requests.length]).toEqual(['kms_failed', 8]);
  expect(error.message).not.toContain('s3cret');
  await failure(client().wrapKey(key('k'), 'k1'));
  expect(service.requests).toHaveLength(9);
});

test('a service that never answers times out', async () => {
  const silent = await serve(() => new Promise(() => undefined));
  const error = await failure(
    new VaultKms({ url: silent.url, token: 't' }, QUICK).unwrapKey('x', 'k1')
  );
  expect([error.code, error.message]).toEqual([
    'kms_unreachable',
    expect.stringContaining('did not answer in time')
  ]);
});

test('the token does not follow a redirect', async () => {
  const standby = await serve(() => [
    307,
    {},
    { Location: `${service.url}/v1/transit/decrypt/k1` }
  ]);
  expect(
    (
      await failure(
        new VaultKms({ url: standby.url, token: 't' }, QUICK).unwrapKey(
          'x',
          'k1'
        )
      )
    ).message
  ).toContain('redirect');
  expect(service.requests).toEqual([]);
});

test('ids from a file are one segment of a URL, or refused', async () => {
  const server = await serve(() => [400]);
  const vault = instanceId =>
    new VaultKms({ url: server.url, token: 't', instanceId }, QUICK);
  await failure(vault('team/a?b').unwrapKey('x', '../../sys/seal#'));
  expect(server.requests.map(request => request.url)).toEqual([
    '/v1/team/a%3Fb/decrypt/..%2F..%2Fsys%2Fseal%23'
  ]);
  expect((await failure(vault().unwrapKey('x', '..'))).message).toContain(
    'cannot be the name'
  );
  expect(() => vault('../sys')).toThrow('cannot be the name');
  expect(
    () =>
      new KeyProtectKms({
        url: server.url,
        token: 't',
        instanceId: 'a\r\nb: c'
      })
  ).toThrow('valid instance id');
  expect(server.requests).toHaveLength(1);
});

test('the test vectors that the jar shares', async () => {
  const { keyList, key, opens, fails } = JSON.parse(
    readFileSync('tests/fixtures/wrapping.json', 'utf8')
  );
  const versions = [...parseKeyList(keyList, '')].map(([id, master]) => [
    id,
    [master]
  ]);
  const kms = new MemoryKms(nodeCrypto, new Map(versions));
  for (const [id, wrapped] of opens) {
    expect(
      Buffer.from(await kms.unwrapKey(wrapped, id)).toString('base64')
    ).toBe(key);
  }
  for (const [id, wrapped] of fails) {
    expect((await failure(kms.unwrapKey(wrapped, id))).name).toBe(
      'KeyAccessError'
    );
  }
});

test('a hundred overlapping files take two calls each way', async () => {
  const { seal } = inMemory();
  seal.configure({
    'footer.key': 'k1',
    'column.keys': 'k2:ssn,card',
    'kms.client.class': 'keyprotect',
    'kms.instance.url': service.url,
    'kms.instance.id': INSTANCE,
    'key.access.token': 'few'
  });
  const paths = Array.from({ length: 100 }, (_, index) => `f${index}`);
  await Promise.all(paths.map(path => seal.write(people(), path)));
  await Promise.all(paths.map(path => seal.read(path)));
  expect(
    service.requests.map(request => request.url.split('/').at(-1))
  ).toEqual(['wrap', 'wrap', 'unwrap', 'unwrap']);
});
