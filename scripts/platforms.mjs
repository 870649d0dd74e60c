/**
 * Runs `tests/platforms` on the wheel, away from `.venv`: `node scripts/platforms.mjs PLATFORM [arguments]`.
 * It takes the build as `npm run setup` left it.
 */
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

import { BUILT, condaCreate, installFromDebian } from './steps.mjs';
import { findOnPath, python, ROOT, run, whenChanged } from './tools.mjs';

const HOME = '.venv/platforms';
const PYTEST = ['-I', '-m', 'pytest', '--quiet', '-p', 'no:cacheprovider'];

function buildWheel() {
  const folder = join(ROOT, HOME, 'wheel');
  rmSync(folder, { recursive: true, force: true });
  python(['-m', 'hatchling', 'build', '-t', 'wheel', '-d', folder], BUILT);
  return join(folder, readdirSync(folder)[0]);
}

/** A Python from conda-forge, with a dependency group and today's wheel. Gives its folder. */
function makePython(group, conda, pipOptions) {
  const prefix = join(ROOT, HOME, group, 'python');
  const wheel = buildWheel();
  const install = (...args) =>
    python(['-m', 'pip', ...pipOptions(prefix), ...args]);
  whenChanged(
    `${HOME}/${group}/stamp`,
    ['pyproject.toml', 'scripts/platforms.mjs'],
    () => {
      rmSync(join(ROOT, HOME, group), { recursive: true, force: true });
      if (!condaCreate(prefix, ...conda)) {
        throw new Error('This needs micromamba, mamba or conda on PATH.');
      }
      // With the wheel, so that pip holds the group against what the wheel asks for.
      install('--group', group, wheel);
    }
  );
  install('--no-deps', '--force-reinstall', wheel);
  return prefix;
}

const INSTALL = [
  'install',
  '--quiet',
  '--disable-pip-version-check',
  '--root-user-action=ignore',
  '--no-warn-script-location',
  '--no-compile',
  '--only-binary=:all:',
  '--upgrade'
];

/** The preloader reserves the addresses that Windows fixes, before Linux can give them away. */
const WINE_PACKAGES = ['wine', 'wine64', 'wine64-preloader'];

const PLATFORMS = {
  oldest(args) {
    const program = prefix => join(prefix, 'bin/python');
    const prefix = makePython('oldest', ['python=3.10'], prefix => [
      '--python',
      program(prefix),
      ...INSTALL
    ]);
    run(program(prefix), [
      ...PYTEST,
      'tests/platforms/test_main_job.py',
      'tests/platforms/test_oldest.py',
      ...args
    ]);
  },

  windows(args) {
    if (
      !findOnPath('wine') &&
      !installFromDebian('--no-install-recommends', ...WINE_PACKAGES)
    ) {
      throw new Error('This needs Wine 8 or later on PATH.');
    }
    // From 3.12 on, Python's `platform` makes a call that Wine 8 lacks.
    const prefix = makePython(
      'windows',
      ['--platform=win-64', 'python=3.11'],
      prefix => [
        ...INSTALL,
        `--target=${join(prefix, 'Lib/site-packages')}`,
        '--platform=win_amd64',
        '--python-version=3.11',
        '--no-warn-conflicts'
      ]
    );
    // conda's own pip, which Windows could not tell from `Lib`.
    rmSync(join(prefix, 'lib'), { recursive: true, force: true });
    const wine = {
      // Not in the repository: it links to `/`, which tools that look for files would follow.
      WINEPREFIX: mkdtempSync(join(tmpdir(), 'parquet-seal-wine-')),
      WINEARCH: 'win64',
      WINEDEBUG:
        '-all,err+all,err-winediag,err-ole,err-wineboot,err-ntlm,err-systray',
      WINEPATH: `Z:${prefix};Z:${prefix}/Library/bin`,
      // No downloads and no debugger. numpy needs a function that only Microsoft's ucrtbase has.
      WINEDLLOVERRIDES:
        'mscoree,mshtml=;ucrtbase=n,b;winedbg.exe=d;winemenubuilder.exe=d',
      DISPLAY: '',
      LC_ALL: 'C.UTF-8'
    };
    process.on('exit', () => {
      for (const order of ['--kill', '--wait']) {
        spawnSync('wineserver', [order], { env: { ...process.env, ...wine } });
      }
      rmSync(wine.WINEPREFIX, { recursive: true, force: true });
    });
    // Else the server starts to shut down between two commands, and may refuse the second.
    run('wineserver', ['--persistent'], wine);
    run('wine', ['wineboot', '--init'], wine);
    run(
      'wine',
      [
        'reg',
        'add',
        'HKCU\\Software\\Wine',
        '/v',
        'Version',
        '/d',
        'win10',
        '/f'
      ],
      wine
    );
    run(
      'bash',
      [
        '-c',
        // Under Wine, Python cannot start with a file as its output, as a log would be.
        'exec wine "$@" < /dev/null > >(cat) 2>&1',
        'wine',
        join(prefix, 'python.exe'),
        ...PYTEST,
        'tests/platforms/test_main_job.py',
        'tests/platforms/test_windows.py',
        ...args
      ],
      wine
    );
  }
};

const [platform, ...args] = process.argv.slice(2);
if (!Object.hasOwn(PLATFORMS, platform)) {
  throw new Error(`The platforms are: ${Object.keys(PLATFORMS).join(', ')}`);
}
console.log(`\n== ${platform}`);
PLATFORMS[platform](args);
