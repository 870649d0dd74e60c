/** The README's picture, and every view in both themes under `build/screenshots/`. */
import { playwright, setUpTests } from './steps.mjs';

setUpTests();
playwright(['--project=screenshots']);
