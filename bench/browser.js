/** The browser engine against its two floors: moving the bytes, and parquet-wasm alone. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

import { ROOT } from '../scripts/tools.mjs';
import { keyList } from '../ui-tests/support/files.js';
import {
  expect,
  inspect,
  openNotebook,
  pasteKeys,
  run,
  SETUP,
  test
} from '../ui-tests/support/lab.js';
import { onServer } from '../ui-tests/support/servers.js';

const ROUNDS = 5;
const median = values => values.toSorted((a, b) => a - b)[values.length >> 1];

const PREPARE = `${SETUP}
import sys, json, time, statistics
sys.path.insert(0, ${JSON.stringify(ROOT)})
from bench.tables import mixed
from parquet_seal._engine import tab as channel, tab_line
from parquet_seal._engine.protocol import Frame
from parquet_seal._tables.encode import to_ipc

# The floor's bytes belong to no job, so they do not count as signs of life.
tab_line._PATIENCE_SECONDS = 120

def seconds(job):
    times = []
    for _ in range(${ROUNDS + 1}):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return statistics.median(times[1:])

def transfer(down, up):
    """Bytes to the tab, then bytes from it, over the same channel and with nothing done to them."""
    tab = channel.tab_connection()
    tab.send(Frame({"job": "nobody", "kind": "cancel"}, bytes(down)))
    tab.ask("hello", {"bench": up})

def measure(rows):
    table = mixed(rows)
    seal.configure({"footer.key": "k1", "column.keys": {"k2": table.column_names[::2]}})
    result = {"MiB": table.nbytes / 2**20}
    for engine in ("kernel", "browser"):
        result[f"{engine} write"] = seconds(lambda: seal.write(table, "f", {"seal.engine": engine}))
        result[f"{engine} read"] = seconds(lambda: seal.read("f", {"seal.engine": engine}, output="arrow"))
    return table, result

def add_floor(table, result):
    Path("table.arrows").write_bytes(to_ipc(table))
    arrow, parquet = (Path(name).stat().st_size for name in ("table.arrows", "f"))
    result["transfer write"] = seconds(lambda: transfer(arrow, parquet))
    result["transfer read"] = seconds(lambda: transfer(parquet, arrow))
    print(json.dumps(result))`;

/** Makes the tab's greeting carry as many bytes as the kernel asks for. */
function addPayloads() {
  const { kernel } =
    window.jupyterapp.shell.currentWidget.sessionContext.session;
  const send = kernel.sendControlMessage.bind(kernel);
  let wanted = 0;
  kernel.anyMessage.connect((_, { msg }) => {
    const [buffer] = msg.buffers ?? [];
    wanted =
      buffer?.byteLength < 1000
        ? Number(
            /"bench": (\d+)/.exec(new TextDecoder().decode(buffer))?.[1] ??
              wanted
          )
        : wanted;
  });
  kernel.sendControlMessage = (message, ...rest) => {
    for (; wanted > 0; wanted -= Math.min(wanted, 2 ** 20)) {
      const header = { ...message.header, msg_id: Math.random().toString(36) };
      send(
        {
          ...message,
          header,
          content: { tab: 'nobody', quiet: true },
          buffers: [new ArrayBuffer(Math.min(wanted, 2 ** 20))]
        },
        ...rest
      ).dispose();
    }
    return send(message, ...rest);
  };
}

/** Playwright has Chromium copy each WebSocket frame to it, which slows transfers severalfold. */
function stopWatchingNetwork(page) {
  const { _client } = page._connection.toImpl(page).delegate._mainFrameSession;
  return _client.send('Network.disable');
}

async function bareWasm(page, folder) {
  const serve = (url, path, contentType) =>
    page
      .context()
      .route(url, route =>
        route.fulfill({ body: readFileSync(path), contentType })
      );
  const other = await page.context().newPage();
  await serve(
    '**/bare/parquet_wasm.js',
    join(ROOT, 'node_modules/parquet-wasm/esm/parquet_wasm.js'),
    'text/javascript'
  );
  await serve(
    '**/bare/parquet_wasm_bg.wasm',
    join(ROOT, 'node_modules/parquet-wasm/esm/parquet_wasm_bg.wasm'),
    'application/wasm'
  );
  await other.route('**/bare/', route =>
    route.fulfill({ contentType: 'text/html', body: '<title>bare</title>' })
  );
  await other.goto('/bare/');
  const times = await other.evaluate(
    async ([url, rounds]) => {
      const wasm = await import('/bare/parquet_wasm.js');
      await wasm.default();
      const ipc = new Uint8Array(
        await (await fetch(url, { cache: 'no-store' })).arrayBuffer()
      );
      return Array.from({ length: rounds + 1 }, () => {
        const start = performance.now();
        const parquet = wasm.writeParquet(
          wasm.Table.fromIPCStream(ipc),
          new wasm.WriterPropertiesBuilder()
            .setCompression(wasm.Compression.SNAPPY)
            .build()
        );
        const middle = performance.now();
        wasm.readParquet(parquet, { batchSize: 2 ** 16 }).intoIPCStream();
        return {
          write: (middle - start) / 1000,
          read: (performance.now() - middle) / 1000
        };
      }).slice(1);
    },
    [`/files/${folder}/table.arrows`, ROUNDS]
  );
  await other.close();
  return {
    write: median(times.map(time => time.write)),
    read: median(times.map(time => time.read))
  };
}

test('the browser engine', async ({ page, tmpPath }) => {
  const sizes = [10_000, 100_000, 700_000];
  await pasteKeys(page, keyList('k1', 'k2'));
  await openNotebook(page, `${tmpPath}/n.ipynb`, [
    PREPARE,
    'add_floor(*measured)',
    ...sizes.map(rows => `measured = measure(${rows})`)
  ]);
  expect(await run(page, 0)).toBe('');
  await page.evaluate(addPayloads);
  await stopWatchingNetwork(page);
  await page.evaluate(() => {
    window.longTasks = [];
    new PerformanceObserver(list =>
      window.longTasks.push(...list.getEntries().map(entry => entry.duration))
    ).observe({ type: 'longtask' });
  });
  const longest = async () => {
    const tasks = await page.evaluate(() => window.longTasks.splice(0));
    return tasks.length === 0 ? 'none over 50 ms' : `${Math.max(...tasks)} ms`;
  };
  for (const index of sizes.keys()) {
    await longest();
    expect(await run(page, index + 2)).not.toContain('ERROR');
    const longestTask = await longest();
    const result = JSON.parse(await run(page, 1));
    console.log(
      `${result.MiB.toFixed(1)} MiB as Arrow; longest main-thread task: ${longestTask}`
    );
    const wasm = await bareWasm(page, tmpPath);
    for (const job of ['write', 'read']) {
      const [ours, kernel, transfer] = ['browser', 'kernel', 'transfer'].map(
        name => result[`${name} ${job}`]
      );
      const parts = Object.entries({
        browser: ours,
        kernel,
        transfer,
        wasm: wasm[job]
      }).map(([name, time]) => `${name} ${time.toFixed(3)} s`);
      console.log(
        `  ${job}: ${parts.join(', ')}; browser / (transfer + wasm) = ${(ours / (transfer + wasm[job])).toFixed(2)}`
      );
    }
  }
  await longest();
  const view = await inspect(page, `${tmpPath}/f`);
  await expect(view).toContainText('Footer verified');
  console.log(`Opening the inspector; longest task: ${await longest()}`);
  await view.getByRole('button', { name: 'Verify all' }).click();
  await expect(view).toContainText('every check passed');
  console.log(
    `Verify all, ${readFileSync(onServer(tmpPath, 'f')).length} bytes; longest task: ${await longest()}`
  );
});
