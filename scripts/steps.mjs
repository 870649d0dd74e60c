/** The steps of the set-up. Each does nothing when it is up to date. */
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';

import { buildJar } from './jar.mjs';
import {
  findOnPath,
  IS_WINDOWS,
  maven,
  npm,
  PYTHON,
  python,
  ROOT,
  run,
  succeeds,
  tool,
  VAULT,
  VENV,
  whenChanged
} from './tools.mjs';

/** Tells the Python build that the bundles are fresh. */
export const BUILT = { PARQUET_SEAL_BUILT: '1' };

const S3A_POM = 'tests/python/support/s3a.pom.xml';

function pipInstall(...args) {
  python(
    ['-m', 'pip', 'install', '--quiet', '--disable-pip-version-check', ...args],
    BUILT
  );
}

function createVenv() {
  const isRecent = command =>
    succeeds(command, [
      '-c',
      'import sys; sys.exit(sys.version_info < (3, 10))'
    ]);
  const base = [process.env.PYTHON, 'python3', 'python', 'py']
    .filter(Boolean)
    .find(isRecent);
  if (!base) {
    throw new Error(
      'Python 3.10 or later is needed. Put it on PATH, or name it in PYTHON.'
    );
  }
  run(base, ['-m', 'venv', VENV]);
}

function installGroup(name) {
  whenChanged(`.venv/stamps/${name}`, ['pyproject.toml'], () => {
    console.log(`Installing the Python packages for: ${name}`);
    pipInstall('pip>=25.1');
    pipInstall('--group', name);
  });
}

export function build() {
  whenChanged('node_modules/.stamp', ['package-lock.json'], () =>
    npm(['ci', '--ignore-scripts'])
  );
  whenChanged(
    'parquet_seal/labextension/.stamp',
    ['src', 'style', 'schema', 'scripts', 'package.json', 'package-lock.json'],
    () => npm(['run', 'build'])
  );
  buildJar();
}

/** Enough to use the product in JupyterLab. */
export function setUpProduct() {
  build();
  if (!existsSync(PYTHON)) {
    createVenv();
  }
  installGroup('lab');
  whenChanged('.venv/stamps/package', ['pyproject.toml'], () =>
    pipInstall('--no-build-isolation', '--editable', '.')
  );
  // A copy, as a link needs special rights on Windows.
  const installed = join(VENV, 'share/jupyter/labextensions/parquet-seal');
  rmSync(installed, { recursive: true, force: true });
  cpSync(join(ROOT, 'parquet_seal/labextension'), installed, {
    recursive: true
  });
}

/** parquet-java's test jar has InMemoryKMS. It must be of the version that Spark bundles. */
function setUpSpark() {
  installGroup('spark');
  whenChanged('.venv/stamps/jars', ['pyproject.toml'], () => {
    const pyspark = execFileSync(
      PYTHON,
      ['-c', 'import pyspark; print(pyspark.__path__[0])'],
      { encoding: 'utf8' }
    ).trim();
    const [, version] = readdirSync(join(pyspark, 'jars'))
      .join(' ')
      .match(/parquet-hadoop-([\d.]+)\.jar/);
    run(
      ...maven(
        'dependency:copy',
        `-Dartifact=org.apache.parquet:parquet-hadoop:${version}:jar:tests`,
        '-DoutputDirectory=.venv/jars',
        '-Dmdep.stripVersion'
      )
    );
  });
  whenChanged('.venv/stamps/s3a', [S3A_POM], () => {
    const folder = join(VENV, 'jars/s3a');
    rmSync(folder, { recursive: true, force: true });
    run(
      ...maven(
        `--file=${S3A_POM}`,
        'dependency:copy-dependencies',
        `-DoutputDirectory=${folder}`,
        // Spark has its own.
        '-DexcludeGroupIds=io.netty,org.slf4j,commons-codec,commons-logging'
      )
    );
  });
}

/** Apart from `node_modules`, which every install from git has to fetch. */
function setUpAzurite() {
  whenChanged('.venv/stamps/azurite', ['scripts/steps.mjs'], () =>
    npm([
      'install',
      '--prefix',
      join(VENV, 'azurite'),
      '--ignore-scripts',
      '--loglevel=error',
      '--no-audit',
      '--no-fund',
      'azurite@3.37.0'
    ])
  );
}

/** Says whether it could: only where there is a client for conda-forge. */
export function condaCreate(prefix, ...args) {
  const conda = findOnPath('micromamba', 'mamba', 'conda');
  const source = ['--override-channels', '--channel=conda-forge'];
  if (conda) {
    run(conda, [
      'create',
      '--quiet',
      '--yes',
      '--prefix',
      prefix,
      ...source,
      ...args
    ]);
  }
  return conda !== undefined;
}

function setUpVault() {
  if (
    !existsSync(VAULT) &&
    (IS_WINDOWS || !condaCreate(join(VENV, 'conda'), 'vault=2.0'))
  ) {
    console.log(
      'conda-forge is absent, so the Vault tests will be reported as skipped.'
    );
  }
}

export function setUpTests() {
  setUpProduct();
  installGroup('dev');
  setUpAzurite();
  setUpVault();
  setUpAge();
  whenChanged('.venv/stamps/ipykernel6', ['pyproject.toml'], () =>
    pipInstall(
      '--upgrade',
      '--no-deps',
      '--target',
      join(VENV, 'ipykernel6'),
      '--group',
      'ipykernel6'
    )
  );
  if (maven()) {
    setUpSpark();
  } else {
    console.log(
      'A JDK or Maven is absent, so the Spark tests will be reported as skipped.'
    );
  }
}

/** Says whether it could: only root on Debian can. */
export function installFromDebian(...args) {
  const isDebian =
    existsSync('/etc/os-release') &&
    /^ID=debian$/m.test(readFileSync('/etc/os-release', 'utf8'));
  if (!isDebian || process.getuid?.() !== 0) {
    return false;
  }
  run('apt-get', ['update', '--quiet']);
  run('apt-get', ['install', '--quiet', '--yes', ...args], {
    DEBIAN_FRONTEND: 'noninteractive'
  });
  return true;
}

/** For the tests that exchange keyrings with it. */
function setUpAge() {
  if (!findOnPath('age') && !installFromDebian('age')) {
    console.log('age is absent, so its tests will be reported as skipped.');
  }
}

/** The path of a Chromium; empty where it is Playwright's own. */
export function ensureChromium() {
  const find = () =>
    process.env.CHROMIUM_PATH ||
    findOnPath('chromium', 'chromium-browser', 'google-chrome');
  if (!find() && !installFromDebian('chromium')) {
    tool('@playwright/test', 'playwright', ['install', 'chromium']);
  }
  return find() ?? '';
}

/** The path of a Firefox; empty where there is none. */
function ensureFirefox() {
  const find = () =>
    process.env.FIREFOX_PATH || findOnPath('firefox-esr', 'firefox');
  return find() ?? (installFromDebian('firefox-esr') ? find() : '');
}

export function playwright(args, environment = {}) {
  tool(
    '@playwright/test',
    'playwright',
    ['test', '--config', 'ui-tests/playwright.config.js', ...args],
    {
      CHROMIUM_PATH: ensureChromium(),
      FIREFOX_PATH: ensureFirefox(),
      ...environment
    }
  );
}
