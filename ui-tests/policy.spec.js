/** A policy, an audit and null columns, where the tab does the work. */
import { keyList, runPython } from './support/files.js';
import {
  expect,
  openNotebook,
  pasteKeys,
  protect,
  runWithoutErrors,
  SETUP,
  test
} from './support/lab.js';

const POLICY = `Path("parquet-seal.toml").write_text('[[rule]]\\npath = "data/**"\\nfooter.key = "k1"\\ncolumn.keys = { k2 = ["SSN"] }')
Path("data").mkdir()`;

const keysIn = path =>
  `print(*(c["masterKeyId"] for c in seal.inspect("${path}", READ).columns), seal.last_report().footer["masterKeyId"])`;

test('a rule decides over the form, when the file browser encrypts', async ({
  page,
  tmpPath
}) => {
  runPython(tmpPath, `${POLICY}\npq.write_table(people(), "plain.parquet")`);
  await pasteKeys(page, keyList('k1', 'k2', 'k3'));
  await protect(
    page,
    {
      'Key for ssn': 'k3',
      'Key for card': 'k3',
      'Footer key': 'k3',
      'Save as': `${tmpPath}/data/f.parquet`
    },
    `${tmpPath}/plain.parquet`
  );
  expect(runPython(tmpPath, keysIn('data/f.parquet'))).toBe(
    'None None k2 k3 k1'
  );
});

test('the browser engine follows a rule, audits, and gives nulls', async ({
  page,
  tmpPath
}) => {
  runPython(tmpPath, POLICY);
  await openNotebook(page, `${tmpPath}/n.ipynb`, [
    `${SETUP}\nseal.configure({"seal.engine": "browser"})`,
    `Path("link").symlink_to("data/f.parquet")
print(seal.write(people(), "link", READ).engine)
${keysIn('data/f.parquet')}`,
    `people().to_pandas().to_csv("data/left.csv.gz")
pq.write_table(people(), "plain", compression="zstd")
here, there = (seal.audit(".", {**READ, "seal.engine": e}).to_dict() for e in ("browser", "kernel"))
assert here == {**there, "engine": "browser"}
print([(f["kind"], f["path"]) for f in here["findings"] if f["fails"]])`,
    `import duckdb
table = pa.table({"id": [1, 2], "ssn": [7, 8], "home": [{"city": "Oslo", "zip": 1}, None]})
seal.write(table, "nested", {**WRITE, "column.keys": "k2:ssn,home.zip"}, compression="zstd")
rows = seal.read("nested", only("k1"), skip_locked="null", output="arrow").to_pylist()
assert rows == [{"id": 1, "ssn": None, "home": {"city": "Oslo", "zip": None}}, {"id": 2, "ssn": None, "home": None}]
assert seal.last_report().engine == "browser"
assert seal.dataset("nested", only("k1"), skip_locked="null").to_table().to_pylist() == rows
assert seal.scan_polars("nested", only("k1"), skip_locked="null").collect().to_dicts() == rows
duckdb.register_filesystem(seal.SealFileSystem(only("k1"), skip_locked="null"))
assert duckdb.sql("select count(ssn), count(home) from read_parquet('seal://nested')").fetchall() == [(0, 1)]`
  ]);
  const all = await runWithoutErrors(page);
  expect(all[1]).toBe('browser\nNone None k2 None k1');
  expect(all[2]).toBe(
    "[('copy', 'data/left.csv.gz'), ('copy', 'plain'), ('policy', 'data/left.csv.gz')]"
  );
  expect(all[3]).toContain('read as nulls');
});
