import { setUpProduct } from './steps.mjs';
import { python } from './tools.mjs';

setUpProduct();
// Jupyter refuses root unless told, and containers often have no other user.
const asRoot = process.getuid?.() === 0 ? ['--allow-root'] : [];
python([
  '-m',
  'jupyterlab',
  '--config=jupyter-config/tour.json',
  ...asRoot,
  ...process.argv.slice(2)
]);
