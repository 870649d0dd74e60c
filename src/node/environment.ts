import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';

import { utf8 } from '../core/bytes.js';
import type { IEnvironment } from '../core/job.js';
import { KeyCache } from '../core/keys/cache.js';
import type { SecretReader } from '../core/properties/settings.js';
import { nodeKmsPlatform } from './clouds/index.js';
import { nodeCrypto } from './crypto.js';
import { NodeStorage, portablePath } from './storage.js';

const readSecret: SecretReader = async (kind, name) => {
  if (kind === 'file') {
    return readFile(name.replace(/^~(?=[/\\])/, homedir)).catch(() => null);
  }
  const value = process.env[name];
  return value === undefined ? null : utf8(value);
};

export function nodeEnvironment(): IEnvironment {
  const storage = new NodeStorage();
  return {
    storage,
    project: {
      disk: storage,
      get folder() {
        return portablePath(process.cwd());
      },
      home: portablePath(homedir())
    },
    crypto: nodeCrypto,
    cache: new KeyCache(),
    kmsPlatform: nodeKmsPlatform,
    readSecret
  };
}

/** Take on the variables and the folder that the host has now. */
export function adoptEnvironment(
  variables: Record<string, string>,
  folder?: string
): void {
  for (const name of Object.keys(process.env)) {
    if (!Object.hasOwn(variables, name)) {
      Reflect.deleteProperty(process.env, name);
    }
  }
  Object.assign(process.env, variables);
  if (folder) {
    process.chdir(folder);
  }
}
