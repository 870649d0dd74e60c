/** What the repository's commands share. Nothing here assumes a POSIX shell. */
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  writeFileSync
} from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = dirname(dirname(fileURLToPath(import.meta.url)));
export const IS_WINDOWS = process.platform === 'win32';
export const VENV = join(ROOT, '.venv');
export const VENV_BIN = join(VENV, IS_WINDOWS ? 'Scripts' : 'bin');
export const PYTHON = join(VENV_BIN, IS_WINDOWS ? 'python.exe' : 'python');

/** HashiCorp's server, where the set-up found conda-forge. VAULT_PATH may name another, such as OpenBao. */
export const VAULT = process.env.VAULT_PATH ?? join(VENV, 'conda/bin/vault');

export function succeeds(command, args) {
  return spawnSync(command, args, { cwd: ROOT, stdio: 'ignore' }).status === 0;
}

/** Run a command in the open, and stop with its status if it fails. */
export function run(command, args, environment = {}) {
  const { status, error } = spawnSync(command, args, {
    cwd: ROOT,
    stdio: 'inherit',
    env: {
      ...process.env,
      PATH: VENV_BIN + delimiter + process.env.PATH,
      ...environment
    }
  });
  if (status !== 0) {
    console.error(
      `Failed: ${[command, ...args].join(' ')} ${error?.message ?? ''}`
    );
    process.exit(status ?? 1);
  }
}

export function python(args, environment) {
  run(PYTHON, args, environment);
}

export function npm(args) {
  if (!process.env.npm_execpath) {
    throw new Error('Start this through npm, as the README shows.');
  }
  run(process.execPath, [process.env.npm_execpath, ...args]);
}

/** The command and the arguments for Maven; `undefined` where it or a JDK is absent. */
export function maven(...args) {
  const all = ['--quiet', '--batch-mode', ...args];
  return (
    findOnPath('javac') &&
    findOnPath('mvn') &&
    (IS_WINDOWS ? ['cmd', ['/c', 'mvn', ...all]] : ['mvn', all])
  );
}

/** Run a command that an npm package installs. */
export function tool(packageName, command, args, environment) {
  const folder = join(ROOT, 'node_modules', packageName);
  const { bin } = JSON.parse(
    readFileSync(join(folder, 'package.json'), 'utf8')
  );
  run(
    process.execPath,
    [join(folder, bin[command] ?? bin), ...args],
    environment
  );
}

export function findOnPath(...names) {
  const folders = process.env.PATH.split(delimiter);
  const extensions = IS_WINDOWS ? ['.exe', '.cmd'] : [''];
  return names
    .flatMap(name =>
      folders.flatMap(folder =>
        extensions.map(extension => join(folder, name + extension))
      )
    )
    .find(existsSync);
}

function fingerprint(paths) {
  const hash = createHash('sha256');
  const add = path => {
    hash.update(path);
    if (statSync(path).isDirectory()) {
      readdirSync(path).forEach(name => add(join(path, name)));
    } else {
      hash.update(readFileSync(path));
    }
  };
  paths.forEach(path => add(join(ROOT, path)));
  return hash.digest('hex');
}

/** Do a step unless its inputs are as they were when `stamp` was written. */
export function whenChanged(stamp, inputs, step) {
  const path = join(ROOT, stamp);
  if (!existsSync(path) || readFileSync(path, 'utf8') !== fingerprint(inputs)) {
    step();
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, fingerprint(inputs));
  }
}
