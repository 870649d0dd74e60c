"""pandas, pyarrow, DuckDB, polars, Dask and geopandas, each for real, through the view."""

import io
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import dask.dataframe as dd
import datafusion
import duckdb
import geopandas
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from distributed import Client, LocalCluster
from support.arrow_peer import InMemoryKms, arrow_read, arrow_write
from support.counting import CountingFileSystem
from support.data import flip, people, snapshot, states
from support.keys import EXTERNAL, KEYS, READ, UNIFORM, WRITE, only
from support.storages import fsspec_s3

import parquet_seal as seal

ROWS = 40_000


def duck(filesystem, query):
    with duckdb.connect() as connection:
        connection.register_filesystem(filesystem)
        return connection.sql(query).fetchall()


def with_pandas(path, column, row, **options):
    frame = pd.read_parquet(
        f"seal://{path}", columns=[column], filters=[("id", "=", row)], storage_options=options
    )
    return frame[column].tolist()


def with_duckdb(path, column, row, **options):
    query = f"select {column} from 'seal://{path}' where id = {row}"
    return [value for (value,) in duck(seal.SealFileSystem(**options), query)]


def with_dataset(path, column, row, **options):
    return seal.dataset(path, **options).to_table([column], pc.field("id") == row)[0].to_pylist()


def with_polars(path, column, row, **options):
    frame = seal.scan_polars(path, **options).filter(pl.col("id") == row).select(column)
    return frame.collect()[column].to_list()


def with_dask(path, column, row, **options):
    frame = dd.read_parquet(
        f"seal://{path}", columns=[column], filters=[("id", "=", row)], storage_options=options
    )
    return frame.compute(scheduler="threads")[column].tolist()


TOOLS = [with_pandas, with_duckdb, with_dataset, with_polars, with_dask]
each_tool = pytest.mark.parametrize("tool", TOOLS)


def spoil(path, column):
    sizes = [each["size"] for each in seal.inspect(path, READ).columns]
    flip(path, sum(sizes[:column]) + sizes[column] // 2)


@each_tool
def test_a_query_fetches_only_its_chunks(tool):
    store, random = CountingFileSystem(), np.random.default_rng(0)
    table = people(ROWS)
    for name in "abcdef":
        table = table.append_column(name, pa.array(random.random(ROWS)))
    size = seal.write(table, "/f.parquet", WRITE, row_group_size=5000, filesystem=store)
    store.bytes_read = 0
    assert tool("/f.parquet", "ssn", 8, properties=READ, filesystem=store) == ["ssn-000000008"]
    assert 0 < store.bytes_read < 0.15 * size.to_dict()["size"]


@each_tool
@pytest.mark.parametrize("column", ["name", "ssn"])
def test_a_changed_chunk_is_an_error_where_it_is_used_and_nowhere_else(tool, column, path):
    seal.write(people(), path, {**WRITE, "plaintext.footer": True})
    spoil(path, people().schema.get_field_index(column))
    with pytest.raises(Exception, match="fails its"):
        tool(path, column, 8, properties=READ)
    assert tool(path, "card", 8, properties=READ) == [12.0]


@each_tool
def test_a_locked_column_is_an_error_once_it_is_read(tool, written):
    assert tool(written, "card", 8, properties=only("k1", "k3")) == [12.0]
    with pytest.raises(Exception, match="'ssn' is locked"):
        tool(written, "ssn", 8, properties=only("k1", "k3"))


@each_tool
@pytest.mark.parametrize(
    "mode", [UNIFORM, EXTERNAL, {**WRITE, "algorithm": "AES_GCM_CTR_V1", "plaintext.footer": True}]
)
def test_every_mode(tool, mode, path):
    seal.write(people(), path, mode, write_page_checksum=True, bloom_filters=["id"])
    assert tool(path, "ssn", 8, properties=READ) == ["ssn-000000008"]


@pytest.mark.parametrize("version", ["1.0", "2.0"])
def test_the_whole_view_of_another_writers_file(version, path):
    options = {"data_page_version": version, "data_page_size": 512, "write_page_index": True}
    arrow_write(people(), path, options, uniform_encryption=True)
    filesystem = seal.SealFileSystem(READ)
    plain = filesystem.cat(str(path))
    assert len(plain) == filesystem.ls(str(path.parent))[0]["size"]
    assert pq.read_table(pa.BufferReader(plain)) == people()
    found = pl.scan_parquet(io.BytesIO(plain)).filter(pl.col("id") == 900).collect()
    assert found["ssn"].to_list() == ["ssn-000000900"]


def test_skip_locked_takes_columns_out_of_the_schema(written):
    options = {"properties": only("k1", "k3"), "skip_locked": True}
    with pytest.warns(seal.SealWarning, match="left out: 'ssn'"):
        frame = pd.read_parquet(f"seal://{written}", storage_options=options)
    assert list(frame) == ["id", "name", "card"]


def test_duckdb_over_a_partitioned_lake_and_with_bloom_filters(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = people().append_column("year", pa.array([2024, 2025] * 500))
    seal.write(table, "lake", EXTERNAL, partition_by=["year"], bloom_filters=["ssn"])
    filesystem = seal.SealFileSystem(READ)
    query = "select count(ssn) from 'seal://lake/**/*.parquet' where year = 2025"
    assert duck(filesystem, query) == [(429,)]
    probe = "select bloom_filter_excludes from parquet_bloom_probe('seal://lake/*/*', 'ssn', '{}')"
    assert duck(filesystem, probe.format("ssn-000000008")) == [(False,), (True,)]


def test_nan_is_not_lost_to_statistics(path):
    seal.write(pa.table({"f": [4.0, float("nan"), 4.0]}), path, UNIFORM)
    seal.configure(READ)
    assert len(pd.read_parquet(f"seal://{path}", filters=[("f", "!=", 4)])) == 1
    assert seal.dataset(path).count_rows(pc.field("f").is_nan()) == 1
    assert len(seal.scan_polars(path).filter(pl.col("f") > 5).collect()) == 1
    assert len(duck(seal.SealFileSystem(), f"from 'seal://{path}' where f > 5")) == 1


def test_a_file_that_is_replaced_in_mid_query_is_an_error(written):
    filesystem, lazy = seal.SealFileSystem(READ), seal.dataset(written, READ)
    pq.read_metadata(str(written), filesystem=filesystem)
    seal.write(people(), written, WRITE, row_group_size=400)
    with pytest.raises(seal.StorageError, match="changed while"):
        lazy.to_table()
    with pytest.raises(seal.StorageError, match="changed while"):
        filesystem.cat_file(str(written), 4, 100)


def test_a_file_that_is_open_lends_its_view_only_while_nothing_has_changed(written):
    seal.configure(READ)
    filesystem = seal.SealFileSystem()
    with filesystem.open(str(written)) as first:
        assert filesystem.open(str(written)).view is first.view
        seal.configure(only("k2"))
        with pytest.raises(seal.KeyAccessError):
            filesystem.open(str(written))
        seal.configure(READ)
        seal.write(people(3), written, WRITE)
        assert filesystem.size(str(written)) != first.size
        assert pq.read_table(filesystem.open(str(written))) == people(3)


def test_a_chain_to_an_object_store(moto, bucket):
    seal.configure(WRITE)
    url = f"seal::s3://{bucket.name}/people"
    options = {"s3": {"endpoint_url": f"http://{moto}"}}
    frame = people().to_pandas()
    frame.to_parquet(url, partition_cols=["name"], storage_options=options)
    assert seal.verify(f"{bucket.name}/people", filesystem=fsspec_s3(moto), strict=True)
    assert sorted(pd.read_parquet(url, storage_options=options)["id"]) == list(range(1000))


def test_it_needs_no_import_and_lets_python_exit_in_mid_scan(path):
    seal.write(people(ROWS), path, WRITE, row_group_size=500)
    script = f"""
import fsspec, pandas as pd, pyarrow.dataset as ds
options = {{"properties": {READ!r}}}
print(len(pd.read_parquet("seal://{path}", storage_options=options)))
batches = ds.dataset({str(path)!r}, filesystem=fsspec.filesystem("seal", **options)).to_batches()
next(batches)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert (done.returncode, done.stdout, done.stderr) == (0, f"{ROWS}\n".encode(), b"")


class TestWriting:
    @pytest.fixture(autouse=True)
    def _in_folder(self, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)
        seal.configure(WRITE)

    def test_pandas_and_duckdb(self):
        people().to_pandas().to_parquet("seal://a.parquet")
        assert arrow_read("a.parquet")["ssn"].to_pylist() == people()["ssn"].to_pylist()
        for rows in (5, 7):
            copy = f"copy (from 'seal://a.parquet' limit {rows}) to 'seal://b.parquet'"
            duckdb.register_filesystem(seal.SealFileSystem())
            duckdb.execute(copy)
            duckdb.unregister_filesystem("seal")
            assert seal.inspect("b.parquet").to_dict()["rows"] == rows
        assert states(seal.verify("b.parquet"))["ssn"] == "unlocked"
        assert seal.SealFileSystem().ls("", detail=False) == ["a.parquet", "b.parquet"]

    @pytest.mark.parametrize(
        "slip",
        [
            {"footer.key": None, "column.keys": None, "seal.require.encryption": False},
            {"column.keys": "k2:nobody"},
            {"column.keys": "k9:ssn"},
        ],
    )
    def test_a_refusal_leaves_the_old_file(self, slip, tmp_path):
        seal.write(people(), "f")
        before = snapshot(tmp_path)
        with pytest.raises(seal.SealError):
            people().to_pandas().to_parquet("seal://f", storage_options={"properties": slip})
        assert snapshot(tmp_path) == before

    def test_a_writer_that_fails_leaves_nothing(self, tmp_path):
        def write_and_fail():
            with pq.ParquetWriter("f", people().schema, seal.SealFileSystem()) as writer:
                writer.write_table(people())
                raise RuntimeError

        with pytest.raises(RuntimeError):
            write_and_fail()
        with pytest.raises(seal.FormatError):
            people().to_pandas().to_csv("seal://f.csv")
        assert not list(tmp_path.iterdir())

    @pytest.mark.parametrize(("column", "properties"), [("ssn", WRITE), ("name", UNIFORM)])
    def test_no_folder_is_named_after_an_encrypted_column(self, column, properties, tmp_path):
        seal.configure({**dict.fromkeys(WRITE), **properties})
        with pytest.raises(seal.ConfigError, match="folder names"):
            people(10).to_pandas().dropna().to_parquet("seal://lake", partition_cols=[column])
        assert not list(tmp_path.iterdir())

    def test_duckdb_writes_partitions(self):
        seal.write(people(100), "a.parquet")
        filesystem, copy = seal.SealFileSystem(), "copy (from 'seal://a.parquet') to 'seal://lake'"
        with duckdb.connect() as db:
            db.register_filesystem(filesystem)
            with pytest.raises(duckdb.Error, match="folder names"):
                db.execute(f"{copy} (format parquet, partition_by (ssn))")
            db.execute(f"{copy} (format parquet, partition_by (name))")
        assert seal.verify("lake", strict=True)
        assert duck(filesystem, "select count(id) from 'seal://*/**/*.parquet'") == [(100,)]

    def test_geopandas(self):
        points = geopandas.points_from_xy([1.25, 3.5], [52.5, 48.1])
        frame = geopandas.GeoDataFrame({"id": [1, 2]}, geometry=points, crs="EPSG:4326")
        seal.configure({"column.keys": "k2:geometry", "plaintext.footer": True})
        seal.write(frame, "places")
        assert b"52.5" not in pq.read_metadata("places").metadata[b"geo"]
        found = geopandas.read_parquet("seal://places")
        assert found.equals(frame)
        assert found.crs == frame.crs


class TestOtherProcesses:
    def test_secrets_travel_as_references(self, written, monkeypatch):
        monkeypatch.setenv("TEST_KEYS", READ["key.list"])
        seal.configure({"key.list": "env:TEST_KEYS"})
        pickles = [pickle.dumps(seal.SealFileSystem()), pickle.dumps(seal.dataset(written))]
        seal.configure({"key.list": None})
        assert not any(READ["key.list"][3:20].encode() in each for each in pickles)
        filesystem, lazy = map(pickle.loads, pickles)
        assert pq.read_table(str(written), filesystem=filesystem) == lazy.to_table() == people()
        with pytest.raises(seal.ConfigError):
            seal.SealFileSystem(READ).to_json()

    def test_dask_reads_and_writes_on_two_workers(self, tmp_path):
        seal.configure({**WRITE, "key.list": None, "kms.client.class": "mine"})
        seal.register_kms("mine", Wrapping())
        frame = people().to_pandas().assign(year=[2024, 2025] * 500)
        options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
        with LocalCluster(n_workers=2, **options) as cluster, Client(cluster):
            for _ in range(2):
                parts = dd.from_pandas(frame, npartitions=4)
                parts.to_parquet(f"seal://{tmp_path}/lake", partition_on=["year"], overwrite=True)
            found = dd.read_parquet(f"seal://{tmp_path}/lake").compute()
        assert sorted(found["card"]) == sorted(frame["card"])
        assert states(seal.verify(tmp_path / "lake", strict=True))["ssn"] == "unlocked"


class Wrapping:
    def wrap_key(self, key, id):
        return InMemoryKms(KEYS).wrap_key(key, id)

    def unwrap_key(self, wrapped, id):
        return InMemoryKms(KEYS).unwrap_key(wrapped, id)


def test_threads_that_share_a_file_each_read_where_they_sought(written):
    with seal.SealFileSystem(READ).open(str(written)) as file, ThreadPoolExecutor(1) as other:
        whole = file.read()
        file.seek(4)
        assert other.submit(lambda: (file.seek(500), file.read(20))[1]).result() == whole[500:520]
        assert file.read(20) == whole[4:24]
        assert other.submit(file.read, 20).result() == whole[24:44]


def test_polars_can_scan_one_file_twice_at_once(path):
    seal.write(people(ROWS), path, WRITE, row_group_size=1000)
    frame = seal.scan_polars(path, READ)
    queries = [frame.head(5).select("id"), frame.select("ssn"), frame.select("card")]
    with ThreadPoolExecutor(3) as pool:
        assert [len(found) for found in pool.map(pl.LazyFrame.collect, queries)] == [5, ROWS, ROWS]


def test_datafusion_gets_the_plain_columns_without_keys(path, tmp_path):
    mode = {**WRITE, "plaintext.footer": True}
    pq.write_table(people(), tmp_path / "plain", write_page_index=True)
    for produce in (
        lambda: seal.write(people(), path, mode),
        lambda: seal.encrypt_file(tmp_path / "plain", path, mode),
    ):
        produce()
        session = datafusion.SessionContext()
        session.register_parquet("people", str(path))
        assert session.sql("select id from people where id = 8").to_pydict() == {"id": [8]}
        assert len(session.sql("select id from people").to_pylist()) == 1000


def test_fastparquet_reads_a_view(written):
    seal.configure(READ)
    frame = pd.read_parquet(f"seal://{written}", engine="fastparquet")
    assert pa.array(frame["ssn"]).to_pylist() == people()["ssn"].to_pylist()


def test_a_folder_by_any_of_its_names(tmp_path):
    seal.configure(WRITE)
    table, lake = people().append_column("year", pa.array([2024, 2025] * 500)), tmp_path / "lake"
    seal.write(table, lake, partition_by=["year"])
    filesystem = seal.SealFileSystem()
    for name in (lake, f"{lake}/", f"{lake}/**"):
        query = f"select count(ssn) from read_parquet('seal://{name}') where year = 2025"
        assert duck(filesystem, query) == [(429,)]
    wrapped = pa.fs.PyFileSystem(pa.fs.FSSpecHandler(filesystem))
    assert dd.read_parquet(str(lake), filesystem=wrapped)["card"].count().compute() == 1000
