import { execFileSync } from 'node:child_process';
import { cpSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { ROOT } from '../../scripts/tools.mjs';
import { temporaryFolder } from './servers.js';

/** Build a prebuilt extension as `docs/keys.md` describes, and install it. Returns what removes it. */
export function installExtension(source) {
  const folder = temporaryFolder();
  const sharedPackages = {
    'parquet-seal/tokens': { bundled: false, singleton: true }
  };
  const manifest = {
    name: 'other',
    version: '1.0.0',
    main: 'index.js',
    jupyterlab: { extension: true, outputDir: 'out', sharedPackages }
  };
  writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest));
  writeFileSync(join(folder, 'index.js'), source);
  symlinkSync(
    join(ROOT, 'node_modules'),
    join(folder, 'node_modules'),
    'junction'
  );
  const builder = join(
    ROOT,
    'node_modules/@jupyter/builder/lib/build-labextension.js'
  );
  execFileSync(
    process.execPath,
    [
      builder,
      '--core-package-file',
      join(ROOT, 'node_modules/@jupyterlab/core-meta/core.package.json'),
      folder
    ],
    { cwd: folder, stdio: 'pipe' }
  );
  const installed = join(
    process.env.SEAL_TEST_HOME,
    'data/labextensions/other'
  );
  cpSync(join(folder, 'out'), installed, { recursive: true });
  return () => rmSync(installed, { recursive: true });
}
