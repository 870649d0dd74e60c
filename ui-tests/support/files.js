import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';

import { PYTHON } from '../../scripts/tools.mjs';
import { onServer, serverEnvironment } from './servers.js';

export const IMPORTS = `import parquet_seal as seal, pandas as pd, pyarrow as pa, pyarrow.parquet as pq
from pathlib import Path
from support.arrow_peer import *
from support.data import *
from support.keys import *
`;

/** Run Python in a folder of the server, apart from any kernel. Returns what it printed. */
export function runPython(folder, code) {
  mkdirSync(onServer(folder), { recursive: true });
  return execFileSync(PYTHON, ['-c', IMPORTS + code], {
    cwd: onServer(folder),
    env: serverEnvironment(0),
    encoding: 'utf8'
  }).trim();
}

let keys;

/** Entries of a key list, of the keys that the Python helpers use. */
export function keyList(...ids) {
  keys ??= runPython('.', 'print(READ["key.list"])').split(', ');
  return keys.filter(entry => ids.includes(entry.split(':')[0])).join(', ');
}
