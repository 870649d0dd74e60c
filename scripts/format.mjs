import { python, tool } from './tools.mjs';

tool('prettier', 'prettier', ['--write', '--log-level', 'warn', '.']);
python(['-m', 'ruff', 'check', '--fix-only', '--quiet']);
python(['-m', 'ruff', 'format', '--quiet']);
