/** The mutation tests, for longer and from a new seed: `npm run fuzz -- [SECONDS EACH] [SEED]`. */
import { build } from './steps.mjs';
import { tool } from './tools.mjs';

const [seconds = '30', seed = String(Date.now() % 2 ** 31)] =
  process.argv.slice(2);
build();
console.log(`Seed ${seed}`);
tool('vitest', 'vitest', ['run', 'mutations', '--testTimeout', '0'], {
  FUZZ_SECONDS: seconds,
  FUZZ_SEED: seed
});
