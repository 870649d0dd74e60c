/** `npm run bench -- [TABLE… | browser] [--rounds N]`. Without a name, everything. */
import { playwright, setUpTests } from './steps.mjs';
import { python } from './tools.mjs';

const args = process.argv.slice(2);
setUpTests();
if (!args.includes('browser')) {
  python(['-u', '-m', 'bench', ...args]);
}
if (args.length === 0 || args.includes('browser')) {
  playwright(['--project=bench']);
}
