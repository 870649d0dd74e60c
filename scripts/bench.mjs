/** `npm run bench -- [TABLE… | lakes | browser] [--rounds N]`. Without a name, all but the browser. */
import { playwright, setUpTests } from './steps.mjs';
import { python } from './tools.mjs';

const args = process.argv.slice(2);
setUpTests();
if (args.includes('browser')) {
  playwright(['--project=bench']);
} else {
  python(['-u', '-m', 'bench', ...args]);
}
