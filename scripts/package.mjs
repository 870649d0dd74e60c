/** The wheel, the sdist and the npm tarball, in `dist/`. */
import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';

import { JAR } from './jar.mjs';
import { BUILT, setUpProduct } from './steps.mjs';
import { npm, python, ROOT } from './tools.mjs';

setUpProduct();
if (!existsSync(JAR)) {
  throw new Error(
    'A release carries the jar for Spark. Install a JDK and Maven.'
  );
}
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
