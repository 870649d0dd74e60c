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
  id: string,
  { bits = '256', output }: Options
): Promise<{ json: object; text: string }> {
  checkKeyId(id);
  if (!KEY_LENGTHS.includes(Number(bits) / 8)) {
    throw new ConfigError('--bits must be 128, 192 or 256.');
  }
  const key = toBase64(randomBytes(Number(bits) / 8));
  if (output === undefined) {
    return { json: { id, bits: Number(bits), key }, text: `${id}:${key}` };
  }
  if ((await storage.kind(output)) !== null) {
    throw new ConfigError(
      `${quote(output)} exists, and a replaced key is lost data. Name a new file.`
    );
  }
  await replaceFile(storage, output, { private: true }, sink =>
    sink.write([utf8(`${id}:${key}\n`)])
  );
  return {
    json: { id, bits: Number(bits), path: output },
    text: `Wrote the key ${quote(id)} to ${quote(output)}. Back it up: a lost key is lost data.`
  };
}
