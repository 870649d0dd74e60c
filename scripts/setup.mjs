import { setUpTests } from './steps.mjs';

setUpTests();
