/** The wheel, the sdist and the npm tarball, in `dist/`. */
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';

import { BUILT, setUpProduct } from './steps.mjs';
import { npm, python, ROOT } from './tools.mjs';

setUpProduct();
rmSync(join(ROOT, 'dist'), { recursive: true, force: true });
mkdirSync(join(ROOT, 'dist'));
python(['-m', 'build', '--no-isolation', '--skip-dependency-check'], BUILT);
npm([
  'pack',
  '--ignore-scripts',
  '--loglevel',
  'warn',
  '--pack-destination',
  'dist'
]);
