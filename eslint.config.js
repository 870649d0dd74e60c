import js from '@eslint/js';
import reactHooks from 'eslint-plugin-react-hooks';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

const JUPYTER = ['@jupyterlab/*', '@lumino/*', 'react'];
const folders = (...names) => names.map(name => `**/${name}/*`);

/** Imports point inward: each layer may not use what is listed for it. */
function layer(files, group, rules = {}) {
  return {
    files,
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [{ group, message: 'Imports point inward, to the core.' }] }
      ],
      ...rules
    }
  };
}

export default defineConfig(
  globalIgnores([
    '.venv',
    'build',
    'dist',
    'lib',
    'parquet_seal/{bundle,labextension}'
  ]),
  js.configs.recommended,
  typescript.configs.recommended,
  {
    languageOptions: { globals: { ...globals.node, ...globals.browser } },
    rules: { curly: 'error', eqeqeq: 'error' }
  },
  {
    files: ['src/**/*.{ts,tsx}'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': [
        'error',
        { allowExpressions: true }
      ],
      '@typescript-eslint/naming-convention': [
        'error',
        { selector: 'interface', format: ['PascalCase'], prefix: ['I'] }
      ],
      // An interface that some platforms meet asynchronously is met with `async` by all.
      '@typescript-eslint/require-await': 'off'
    }
  },
  layer(
    ['src/core/**'],
    [
      'node:*',
      ...JUPYTER,
      ...folders('engine', 'node', 'lab', 'views', 'cli', 'library')
    ],
    {
      'no-restricted-globals': [
        'error',
        'window',
        'document',
        'self',
        'localStorage',
        'process',
        'Buffer'
      ]
    }
  ),
  layer(
    ['src/engine/**', 'src/node/**', 'src/cli/**', 'src/library/**'],
    [...JUPYTER, ...folders('lab', 'views')]
  ),
  {
    files: ['src/{lab,views,widget}/**'],
    plugins: { 'react-hooks': reactHooks },
    rules: {
      'react-hooks/rules-of-hooks': 'error',
      'react-hooks/exhaustive-deps': 'error',
      // Lumino's signals take a method together with its `this`.
      '@typescript-eslint/unbound-method': 'off'
    }
  },
  layer(
    ['src/views/**', 'src/widget/**'],
    ['node:*', '@jupyterlab/*', ...folders('node', 'cli', 'library', 'lab')]
  ),
  layer(
    ['src/lab/**'],
    ['node:*', ...folders('node', 'cli', 'library', 'widget')]
  )
);
