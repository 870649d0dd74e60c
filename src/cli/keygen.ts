import { toBase64, utf8 } from '../core/bytes.js';
import { KEY_LENGTHS, randomBytes } from '../core/crypto/provider.js';
import { ConfigError } from '../core/errors.js';
import { replaceFile } from '../core/io/files.js';
import type { IStorage } from '../core/io/storage.js';
import { quote } from '../core/names.js';
import { checkKeyId } from '../core/properties/key-list.js';
import type { Options } from './arguments.js';

export async function keygen(
  storage: IStorage,
  ids: readonly string[],
  { bits = '256', output }: Options
): Promise<{ json: object; text: string }> {
  ids.forEach(id => checkKeyId(id));
  if (new Set(ids).size < ids.length) {
    throw new ConfigError('An id is given twice. Give each key its own.');
  }
  if (!KEY_LENGTHS.includes(Number(bits) / 8)) {
    throw new ConfigError('--bits must be 128, 192 or 256.');
  }
  const keys = ids.map(id => ({
    id,
    bits: Number(bits),
    key: toBase64(randomBytes(Number(bits) / 8))
  }));
  const list = keys.map(({ id, key }) => `${id}:${key}`).join('\n');
  const isOne = ids.length === 1;
  const asJson = (all: object[]): object => (isOne ? all[0] : { keys: all });
  if (output === undefined) {
    return { json: asJson(keys), text: list };
  }
  if ((await storage.kind(output)) !== null) {
    throw new ConfigError(
      `${quote(output)} exists, and a replaced key is lost data. Name a new file.`
    );
  }
  await replaceFile(storage, output, { private: true }, sink =>
    sink.write([utf8(`${list}\n`)])
  );
  return {
    json: asJson(keys.map(({ id, bits }) => ({ id, bits, path: output }))),
    text: `Wrote the ${isOne ? 'key' : 'keys'} ${ids.map(id => quote(id)).join(', ')} to ${quote(output)}. Back it up: a lost key is lost data.`
  };
}
