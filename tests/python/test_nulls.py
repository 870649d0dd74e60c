"""`skip_locked="null"`: a locked column stays in the schema, in every reader."""

import datetime as dt
import io
from decimal import Decimal

import dask.dataframe as dd
import datafusion
import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from IPython.core.interactiveshell import InteractiveShell
from support.data import people
from support.keys import KEYS, READ, WRITE, key_list, only
from traitlets.config import Config

import parquet_seal as seal
from parquet_seal._tables import opening

pytestmark = pytest.mark.filterwarnings("ignore:Locked columns were read as nulls")

SOME = only("k1", "k3")
OPTIONS = {"properties": SOME, "skip_locked": "null"}


def write(table, path, *locked, **options):
    seal.write(table, path, {**WRITE, "column.keys": {"k2": list(locked)}}, **options)


def read(path, **options):
    return seal.read(path, **OPTIONS, **{"output": "arrow", **options})


def plain(path):
    return seal.SealFileSystem(**OPTIONS).cat_file(str(path))


def by_duckdb(path, query="*"):
    with duckdb.connect() as connection:
        connection.register_filesystem(seal.SealFileSystem(**OPTIONS))
        return connection.sql(f"select {query} from 'seal://{path}'").to_arrow_table().to_pylist()


def by_datafusion(path):
    copy = path.with_name("plain.parquet")
    copy.write_bytes(plain(path))
    return datafusion.SessionContext().read_parquet(str(copy)).to_pylist()


READERS = {
    "read": lambda path: read(path).to_pylist(),
    "batches": lambda path: [r for b in seal.iter_batches(path, **OPTIONS) for r in b.to_pylist()],
    "dataset": lambda path: seal.dataset(path, **OPTIONS).to_table().to_pylist(),
    "scan_polars": lambda path: seal.scan_polars(path, **OPTIONS).collect().to_dicts(),
    "polars": lambda path: pl.read_parquet(io.BytesIO(plain(path))).to_dicts(),
    "pyarrow": lambda path: pq.read_table(pa.BufferReader(plain(path))).to_pylist(),
    "duckdb": by_duckdb,
    "datafusion": by_datafusion,
}
SAMPLES = {
    "int": pa.array([1]),
    "flag": pa.array([True]),
    "text": pa.array(["a"], pa.large_string()),
    "label": pa.array(["a"]).dictionary_encode(),
    "money": pa.array([Decimal("1.50")]),
    "time": pa.array([dt.datetime(2026, 1, 1)], pa.timestamp("us", "Asia/Tokyo")),
    "items": pa.array([[1, 2]], pa.list_(pa.field("element", pa.int8(), nullable=False))),
    "vector": pa.array([[1.0, 2.0]], pa.list_(pa.field("element", pa.float32()), 2)),
    "pairs": pa.array([[("a", 1)]], pa.map_(pa.string(), pa.int64())),
    "record": pa.array([{"a": 1}], pa.struct([pa.field("a", pa.int64(), nullable=False)])),
}


@pytest.mark.parametrize("is_nullable", [True, False])
def test_every_type_in_every_reader(path, monkeypatch, is_nullable):
    columns = {**{n: pa.concat_arrays([v] * 20) for n, v in SAMPLES.items()}, "id": range(20)}
    table = pa.table(columns)
    table = table.cast(pa.schema(f.with_nullable(is_nullable) for f in table.schema))
    write(table, path, *SAMPLES, row_group_size=9)
    expected = [{**dict.fromkeys(SAMPLES), "id": row} for row in range(20)]
    for name, reader in READERS.items():
        assert reader(path) == expected, name
    flat = ["int", "flag", "text", "label", "money", "time", "id"]
    by_arrow = read(path, columns=flat)
    assert by_arrow.schema.types == table.select(flat).schema.types
    assert [field.nullable for field in by_arrow.schema] == [True] * 6 + [is_nullable]
    monkeypatch.setattr(opening, "ARROW_DECRYPTS", False)
    assert read(path, columns=flat) == by_arrow
    assert read(path, columns=["int"]).to_pydict() == {"int": [None] * 20}


@pytest.mark.filterwarnings("ignore:The file has V2 data pages")
@pytest.mark.parametrize("options", [{}, {"data_page_version": "2.0", "compression": "zstd"}])
def test_a_struct_keeps_its_readable_fields_and_its_own_nulls(path, options):
    required = pa.field("zip", pa.int64(), nullable=False)
    home = pa.struct([required, ("rooms", pa.list_(pa.int8())), ("door", pa.string())])
    kind = pa.struct([("ssn", pa.string()), ("home", home), required.with_name("age")])

    def person(ssn, zip_code, door):
        homes = [{"zip": zip_code, "rooms": rooms, "door": door} for rooms in ([1, 2], [], None)]
        people = [{"ssn": ssn, "home": home, "age": 7} for home in [*homes, None]]
        return [{"p": one} for one in [*people[:1] * 11, *[None, *people] * 5]]

    table = pa.Table.from_pylist(person("x", 1, "y"), pa.schema([("p", kind)]))
    write(table, path, "p.ssn", "p.home.zip", "p.home.door", row_group_size=11, **options)
    for name, reader in READERS.items():
        assert reader(path) == person(None, None, None), name
    assert read(path, columns=["p.home.zip"]).to_pydict() == {"zip": [None] * 36}


def test_it_warns_and_takes_no_other_text(written):
    with pytest.warns(seal.SealWarning, match="read as nulls: 'ssn'"):
        assert read(written).column_names == people().column_names
    with pytest.warns(seal.SealWarning, match="read as nulls: 'ssn'"):
        plain(written)
    assert seal.read(written, READ, skip_locked="null", output="arrow") == people()
    for reader in (
        seal.read,
        seal.dataset,
        lambda *given, **options: seal.read(*given, output="spark", **options),
        lambda path, keys, **options: seal.SealFileSystem(keys, **options).open(str(path)),
    ):
        with pytest.raises(seal.ConfigError, match='no other text than "null"'):
            reader(written, READ, skip_locked="false")


def test_a_filter_sees_the_nulls(written):
    assert len(read(written, filters=[("ssn", "=", "ssn-000000001")])) == 0
    assert read(written, columns=["id"], filters=pc.field("ssn").is_null()) == people().select([0])
    lazy = seal.scan_polars(written, **OPTIONS)
    assert lazy.filter(pl.col("ssn") > "").collect().height == 0
    assert seal.dataset(written, **OPTIONS).count_rows(pc.field("ssn").is_null()) == 1000
    assert by_duckdb(written, "count(ssn) a, count(card) b") == [{"a": 0, "b": 1000}]


def test_pandas_keeps_kinds_of_dtype_and_the_index(path):
    frame = pd.DataFrame({"n": [1, 2], "b": [True, False], "t": pd.Timestamp(0), "open": [3, 4]})
    write(frame.set_axis(pd.Index(["x", "y"], name="ssn")), path, "ssn", "n", "b", "t")
    lazy = dd.read_parquet(f"seal://{path}", storage_options=OPTIONS)
    for found in (
        read(path, output="pandas"),
        pd.read_parquet(f"seal://{path}", storage_options=OPTIONS),
        lazy.compute(),
    ):
        assert list(map(str, found.dtypes)) == ["Int64", "boolean", str(frame.t.dtype), "int64"]
        assert found.count().to_dict() == {"n": 0, "b": 0, "t": 0, "open": 2}
        assert (found.index.name, list(found.index.isna())) == ("ssn", [True, True])
    assert lazy.dtypes["n"] == "Int64"


def test_no_bounds_are_made_up_for_intervals(path):
    write(pd.DataFrame({"id": [1], "band": pd.interval_range(0, 1)}), path, "band")
    assert read(path, output="pandas")["band"].tolist() == [None]
    assert pd.read_parquet(f"seal://{path}", storage_options=OPTIONS)["band"].tolist() == [None]


@pytest.mark.filterwarnings("ignore:The '(fastparquet|future.infer_string)' .* deprecated")
def test_a_categorical_column(path):
    write(pd.DataFrame({"id": [1], "grade": pd.Categorical(["a"], ordered=True)}), path, "grade")
    assert read(path, output="pandas")["grade"].dtype == "category"
    for engine in ("pyarrow", "fastparquet"):
        found = pd.read_parquet(f"seal://{path}", engine=engine, storage_options=OPTIONS)
        assert found.count().to_dict() == {"id": 1, "grade": 0}


def test_a_column_that_is_locked_in_some_files_is_null_in_those(tmp_path):
    large = 2**60 + 1
    for name, key in [("a", "k3"), ("b", "k2"), ("c", "k3")]:
        frame = pd.DataFrame({"id": [name], "n": [large]})
        seal.write(frame, tmp_path / f"{name}.parquet", {**WRITE, "column.keys": f"{key}:n"})
    for name in ("read", "batches", "dataset", "scan_polars"):
        assert [row["n"] for row in READERS[name](tmp_path)] == [large, None, large], name
    assert read(tmp_path, output="pandas")["n"].tolist() == [large, pd.NA, large]
    assert read(tmp_path, filters=[("n", ">", 0)])["id"].to_pylist() == ["a", "c"]


@pytest.mark.parametrize("large", [-(2**60) - 1, 2**63 + 1])
def test_nulls_make_no_floats_of_integers_that_pandas_did_not_write(tmp_path, large):
    n = pa.array([large], pa.int64() if large < 0 else pa.uint64())
    for name, key in [("a", "k3"), ("b", "k2")]:
        seal.write(pa.table({"n": n}), tmp_path / name, {**WRITE, "column.keys": f"{key}:n"})
    assert read(tmp_path, output="pandas")["n"].tolist() == [large, pd.NA]


@pytest.mark.parametrize("index", [["n"], ["id", "n"]])
def test_nor_of_integers_in_a_struct_a_list_or_the_index(tmp_path, index):
    large = 2**60 + 1
    frame = pd.DataFrame({"id": [1], "n": [large], "s": [{"n": large}], "l": [[large, None]]})
    for name, key in [("a", "k3"), ("b", "k2")]:
        plan = {**WRITE, "column.keys": f"{key}:n,s,l"}
        seal.write(frame.set_index(index), tmp_path / name, plan)
    found = read(tmp_path, output="pandas")
    assert found.index.names == index
    assert found.index.get_level_values("n").tolist() == [large, pd.NA]
    assert found["s"].tolist() == [{"n": large}, None]
    assert found["l"].iloc[0].tolist() == [large, None]


@pytest.mark.filterwarnings("ignore:Locked columns were left out")
@pytest.mark.parametrize("skip_locked", [True, "null"])
@pytest.mark.parametrize("layout", [{}, {"partition_by": ["year"], "overwrite": True}])
def test_writing_back_what_was_read_names_the_locked_column(path, skip_locked, layout):
    table = pa.table({"year": [2024, 2024], "id": [1, 2], "ssn": ["a", "b"]})
    write(table, path, "ssn", **layout)
    frame = seal.read(path, SOME, skip_locked=skip_locked)
    mine = {**SOME, "footer.key": "k1", "column.keys": "k3:ssn" if "ssn" in frame else "k3:id"}
    with pytest.raises(seal.ConfigError, match=r"LOST.*'ssn'"):
        seal.write(frame, path, {**mine, "seal.strict": True}, **layout)
    assert seal.read(path, READ)["ssn"].tolist() == ["a", "b"]
    with pytest.warns(seal.SealWarning, match=r"LOST.*'ssn'"):
        seal.write(frame, path, mine, **layout)


@pytest.mark.parametrize(
    ("values", "added", "options"),
    [
        ([dt.date(1980, 1, 2)], [], {}),
        ([Decimal("1.5")], [], {}),
        (pd.Categorical(["a"]), [], {}),
        (["a"], [], {"write_statistics": False}),
        (["a"], [pd.DataFrame({"id": [2], "ssn": ["b"]})], {}),
    ],
)
def test_nulls_of_any_type_or_beside_new_rows_lose_a_locked_column(path, values, added, options):
    write(pd.DataFrame({"id": [1], "ssn": values}), path, "ssn")
    frame = pd.concat([read(path, output="pandas"), *added], ignore_index=True)
    with pytest.warns(seal.SealWarning, match="LOST.*'ssn'"):
        seal.write(frame, path, {**SOME, "uniform.key": "k1"}, **options)


def test_a_list_is_locked_whole_and_both_warnings_name_all_its_fields(path):
    write(pa.table({"id": [1], "s": [[{"a": 1, "b": "x"}]]}), path, "s.list.element.a")
    both = r"'s.list.element.a', 's.list.element.b'"
    with pytest.warns(seal.SealWarning, match=f"as nulls: {both}"):
        table = read(path)
    with pytest.warns(seal.SealWarning, match=f"LOST.*{both}"):
        seal.write(table, path, {**SOME, "uniform.key": "k1"})


@pytest.mark.filterwarnings("ignore:The file was written WITHOUT")
def test_a_plain_write_names_the_locked_column_too(path):
    write(pa.table({"id": [1], "ssn": ["a"]}), path, "ssn")
    with pytest.warns(seal.SealWarning, match="LOST.*'ssn'"):
        seal.write(read(path), path, SOME)


def test_a_job_that_writes_under_the_locked_key_may_have_nulls(path):
    write(pa.table({"ssn": ["a"]}), path, "ssn")
    keys = {"key.list": key_list({**KEYS, "k2": KEYS["k3"]})}
    mine = {**keys, "footer.key": "k1", "column.keys": "k2:ssn", "seal.strict": True}
    seal.write(pa.table({"ssn": ["b", None]}), path, mine)
    assert seal.read(path, keys, output="arrow")["ssn"].to_pylist() == ["b", None]


def test_dask_s_overwrite_names_the_locked_column_too(path):
    write(pa.table({"id": [1], "ssn": ["a"]}), path / "part.0.parquet", "ssn")
    frame = dd.from_pandas(read(path, output="pandas"), 1)
    options = {"properties": {**SOME, "uniform.key": "k1"}}
    with pytest.warns(seal.SealWarning, match=r"LOST.*'ssn'"):
        frame.to_parquet(f"seal://{path}", overwrite=True, storage_options=options)


def test_a_locked_column_may_be_replaced_by_values(path):
    write(pa.table({"ssn": ["a"]}), path, "ssn")
    mine = {**SOME, "uniform.key": "k1", "seal.strict": True}
    seal.write(pa.table({"ssn": ["b"]}), path, mine)
    assert read(path)["ssn"].to_pylist() == ["b"]


def test_a_file_without_rows(path):
    write(people()[:0], path, "ssn")
    assert read(path) == people()[:0] == pq.read_table(pa.BufferReader(plain(path)))


@pytest.mark.parametrize(
    ("line", "has_ssn"),
    [
        ("{path} --skip-locked null", True),
        ("--skip-locked null {path}", True),
        ("--skip-locked=null {path}", True),
        ("--skip-locked {path}", False),
        ("{path} --skip-locked seal.engine=kernel --output pandas", False),
    ],
)
@pytest.mark.filterwarnings("ignore:Locked columns were left out")
def test_the_magic(written, monkeypatch, line, has_ssn):
    monkeypatch.setenv("IPYTHONDIR", str(written.parent / ".ipython"))
    seal.configure(SOME)
    shell = InteractiveShell.instance(config=Config({"HistoryManager": {"enabled": False}}))
    try:
        shell.user_ns["path"] = str(written)
        shell.run_line_magic("load_ext", "parquet_seal")
        assert ("ssn" in shell.run_line_magic("parquet_read", line)) == has_ssn
    finally:
        InteractiveShell.clear_instance()
