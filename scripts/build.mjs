/** Compile the TypeScript, then bundle the Node engine, the command, the worker and the extension. */
import { copyFileSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';

import { build } from 'esbuild';

import { buildJar } from './jar.mjs';
import { ROOT, run, tool } from './tools.mjs';

const at = (...parts) => join(ROOT, ...parts);
const common = {
  absWorkingDir: ROOT,
  bundle: true,
  format: 'esm',
  target: 'es2022',
  minify: true,
  logLevel: 'warning'
};

rmSync(at('parquet_seal/bundle'), { recursive: true, force: true });
await build({
  ...common,
  platform: 'node',
  entryPoints: { engine: 'src/engine/node.ts', cli: 'src/cli/main.ts' },
  outdir: 'parquet_seal/bundle',
  outExtension: { '.js': '.mjs' },
  splitting: true,
  // The clouds' SDKs are partly CommonJS, which requires Node's own modules.
  banner: {
    js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);"
  }
});

await build({
  ...common,
  entryPoints: [
    { in: 'src/widget/main.tsx', out: 'widget' },
    { in: 'style/widget.css', out: 'widget' }
  ],
  outdir: 'parquet_seal/bundle',
  define: { 'process.env.NODE_ENV': '"production"' }
});

if (!process.argv.includes('--node-only')) {
  buildJar();
  rmSync(at('lib'), { recursive: true, force: true });
  tool('typescript', 'tsc', []);

  // A worker cannot load JupyterLab's federated modules, so it is bundled whole and shipped as an asset.
  mkdirSync(at('lib/assets'));
  await build({
    ...common,
    entryPoints: ['src/engine/worker.ts'],
    outfile: 'lib/assets/worker.js'
  });
  copyFileSync(
    at('node_modules/parquet-wasm/esm/parquet_wasm_bg.wasm'),
    at('lib/assets/parquet.wasm')
  );

  run(process.execPath, [
    at('node_modules/@jupyter/builder/lib/build-labextension.js'),
    '--core-package-file',
    at('node_modules/@jupyterlab/core-meta/core.package.json'),
    ROOT
  ]);
  copyFileSync(
    at('jupyter-config/install.json'),
    at('parquet_seal/labextension/install.json')
  );
}
