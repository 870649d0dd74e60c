#!/usr/bin/env node
import { run } from './run.js';

// Python's launcher passes them out of sight of the process list, as they may hold keys.
const passed = process.env.PARQUET_SEAL_ARGUMENTS;

process.exitCode = await run(
  passed === undefined
    ? process.argv.slice(2)
    : (JSON.parse(passed) as string[])
);
