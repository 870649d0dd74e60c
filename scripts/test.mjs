/** `npm test` runs every stage. `npm test -- STAGE [arguments]` runs one. */
import { join } from 'node:path';

import { ensureChromium, playwright, setUpTests } from './steps.mjs';
import { maven, python, run, tool, VENV_BIN } from './tools.mjs';

const STAGES = {
  lint() {
    tool('prettier', 'prettier', ['--check', '.']);
    tool('eslint', 'eslint', ['--max-warnings', '0']);
    python(['-m', 'ruff', 'format', '--check']);
    python(['-m', 'ruff', 'check']);
    run(join(VENV_BIN, 'lint-imports'), ['--no-logo']);
    const checkstyle = maven('--file=java/pom.xml', 'checkstyle:check');
    if (checkstyle) {
      run(...checkstyle);
    } else {
      console.log('Checkstyle was skipped, as a JDK or Maven is absent.');
    }
  },
  types() {
    tool('typescript', 'tsc', ['--noEmit']);
    python(['-m', 'mypy']);
  },
  core: args =>
    tool('vitest', 'vitest', ['run', '--dir', 'tests/core', ...args]),
  storage: args =>
    tool('vitest', 'vitest', ['run', '--dir', 'tests/storage', ...args]),
  // A file stays in one process, so that it starts Spark or Vault once.
  python: args =>
    python([
      '-m',
      'pytest',
      '--quiet',
      ...(args.length > 0
        ? args
        : ['--numprocesses=2', '--dist=loadfile', '--no-loadscope-reorder'])
    ]),
  browser: args => playwright(['--project=tests', ...args]),
  packages: args =>
    python(['-m', 'pytest', '--quiet', 'tests/packages', ...args], {
      CHROMIUM_PATH: ensureChromium()
    })
};

const [only, ...args] = process.argv.slice(2);
if (only !== undefined && !(only in STAGES)) {
  throw new Error(`The stages are: ${Object.keys(STAGES).join(', ')}`);
}
setUpTests();
for (const stage of only ? [only] : Object.keys(STAGES)) {
  console.log(`\n== ${stage}`);
  STAGES[stage](args);
}
