"""Frames and folders as people have them, and what they expect of a reader and a writer."""

import base64
import datetime as dt
import io
import operator
import random
from decimal import Decimal

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from support.data import people, snapshot, states
from support.keys import EXTERNAL, READ, UNIFORM, WRITE, only

import parquet_seal as seal

NAN = float("nan")
WAYS = {
    "read": lambda path, **o: seal.read(path, READ, output="arrow", **o),
    "batches": lambda path, **o: pa.Table.from_batches(seal.iter_batches(path, READ, **o)),
    "dataset": lambda path, **o: seal.dataset(path, READ, **o).to_table(),
    "polars": lambda path, **o: seal.scan_polars(path, READ, **o).collect().to_arrow(),
}
each_way = pytest.mark.parametrize("read", WAYS.values(), ids=WAYS)


def folder_of(folder, *frames, properties=UNIFORM):
    for number, frame in enumerate(frames):
        seal.write(frame, folder / f"{number}.parquet", properties)
    return folder


@each_way
def test_int96_times_keep_their_dates_and_their_nanoseconds(read, path):
    far = pa.table({"t": [dt.datetime(9999, 12, 31)], "l": [[dt.datetime(1, 1, 2)]]})
    for table in (far, far.select(["l"]), pa.table({"t": pa.array([1], pa.timestamp("ns"))})):
        seal.write(table, path, UNIFORM, use_deprecated_int96_timestamps=True, store_schema=False)
        assert read(path).to_pylist() == table.to_pylist()


@each_way
def test_partitions_that_only_look_like_one_number(read, tmp_path):
    for name in ("007", "07", "7"):
        seal.write(pa.table({"x": [name]}), tmp_path / f"p={name}/f", UNIFORM)
    table = read(tmp_path)
    assert table["p"].to_pylist() == table["x"].to_pylist() == ["007", "07", "7"]
    assert seal.read(tmp_path, READ, filters=[("p", "=", "07")])["x"].tolist() == ["07"]


@pytest.mark.parametrize("dtype", ["Int64", "int8[pyarrow]", "boolean", "string", "Float64"])
def test_pandas_folder_by_a_nullable_column(dtype, tmp_path):
    frame = pd.DataFrame({"p": pd.array([0, 1, None], "Int64").astype(dtype), "x": [0, 1, 2]})
    frame.to_parquet(tmp_path, partition_cols=["p"])
    found = seal.read(tmp_path).sort_values("x")
    assert found["p"].isna().tolist() == [False, False, True]
    assert found["p"].nunique() == 2
    if "nt" in dtype:
        assert found["p"].dtype == dtype


@pytest.mark.parametrize(
    "filters", [[("f", "!=", 4)], [("f", "not in", [4])], pc.field("f").is_nan()]
)
def test_nan_rows_are_kept(filters, path):
    seal.write(pa.table({"f": [4, NAN, 4]}), path, UNIFORM)
    assert len(seal.read(path, READ, filters=filters)) == 1


@pytest.mark.parametrize(
    ("column", "values", "ids"),
    [
        ("n", pd.Series([2, None], dtype="Int64"), [2, 3]),
        ("f", pa.array([0.0]), [0, 1]),
        ("f", pa.chunked_array([[0.0]]), [0, 1]),
        ("f", [pa.scalar(0.0)], [0, 1]),
    ],
)
def test_a_set_may_come_from_another_table(column, values, ids, path):
    table = pa.table({"id": range(4), "f": [0.0, 0.0, NAN, 1.0], "n": [1, 1, None, 2]})
    seal.write(table, path, UNIFORM, row_group_size=2)
    assert list(seal.read(path, READ, filters=[(column, "in", values)])["id"]) == ids


def test_a_range_of_labels_stays_with_its_rows(path):
    frame = pd.DataFrame({"p": list("baba"), "ssn": [10, 11, 12, 13]}, pd.RangeIndex(10, 14))
    report = seal.write(frame, path, {**WRITE, "column.keys": "k2:ssn"}, partition_by=["p"])
    pd.testing.assert_frame_equal(seal.read(path, READ).sort_index(), frame)
    assert states(report)["__index_level_0__"] == "unlocked"


def labels(count, start, index):
    values = pa.array([f"l{n}" for n in range(start, start + count)])
    return values.dictionary_encode().cast(pa.dictionary(index, pa.string()))


@each_way
@pytest.mark.parametrize(
    "columns",
    [
        [pa.array(["a"]), pa.array(["b"], pa.large_string()), pa.nulls(1)],
        [pa.array([1], pa.timestamp("us")), pa.array([1], pa.timestamp("ns"))],
        [pa.array([1000], pa.timestamp("ns")), pa.array([dt.datetime(9999, 1, 1)])],
        [pa.array([1], pa.int32()), pa.array([2**40])],
        [labels(2, 0, pa.int8()), labels(300, 0, pa.int16())],
        [labels(100, 0, pa.int8()), labels(100, 100, pa.int8())],
        [labels(2, 0, pa.int8()), pa.array(["b"])],
        [pa.array([[1]], pa.list_(pa.int8())), pa.array([[2**40]], pa.large_list(pa.int64()))],
    ],
)
def test_files_that_differ_get_one_schema(read, columns, tmp_path):
    folder = folder_of(tmp_path, *(pa.table({"c": column}) for column in columns))
    expected = [value for column in columns for value in column.to_pylist()]
    assert read(folder)["c"].to_pylist() == expected
    assert len(seal.read(folder, READ)) == len(expected)


@pytest.mark.parametrize(
    "whole", [pa.array([-(2**63)]), pa.array([2**64 - 1], "uint64"), pa.array([-128], "int8")]
)
def test_integers_beside_decimals(whole, tmp_path):
    folder = folder_of(tmp_path, pa.table({"c": whole}), pa.table({"c": [Decimal("1.25")]}))
    assert seal.read(folder, READ)["c"].tolist() == [whole[0].as_py(), Decimal("1.25")]


@pytest.mark.parametrize(
    "columns",
    [
        [[2**60 + 1], [0.5]],
        [["a"], [1]],
        [[Decimal("0.1")], [0.1]],
        [pa.array([[(1, v)]], pa.map_(pa.int8(), pa.scalar(v).type)) for v in (1, Decimal("1.25"))],
    ],
)
def test_no_value_is_changed_to_fit(columns, tmp_path):
    folder = folder_of(tmp_path, *(pa.table({"c": column}) for column in columns))
    with pytest.raises(seal.FormatError, match="different schemas"):
        seal.read(folder, READ)


def test_a_nullable_dtype_widens_with_its_column(tmp_path):
    parts = [
        pd.DataFrame({"c": pd.array(v, t)}) for v, t in [([None], "Int8"), ([2**60 + 1], "Int64")]
    ]
    assert seal.read(folder_of(tmp_path, *parts), READ)["c"].tolist() == [pd.NA, 2**60 + 1]


def test_a_column_that_one_file_lacks(tmp_path):
    folder = folder_of(tmp_path, pa.table({"a": [1, 2]}), pa.table({"a": [3], "b": [4]}))
    assert WAYS["read"](folder, columns=["b"])["b"].to_pylist() == [None, None, 4]
    assert WAYS["read"](folder, filters=[("b", "=", 4)])["a"].to_pylist() == [3]
    nulls = WAYS["read"](folder, columns=["a"], filters=pc.field("b").is_null())
    assert nulls.to_pydict() == {"a": [1, 2]}
    with pytest.raises(seal.ConfigError, match="No column is named 'c'"):
        seal.read(folder, READ, columns=["c"])


def test_enums_that_differ_keep_their_labels(tmp_path):
    frames = [pl.DataFrame({"e": pl.Series([x], dtype=pl.Enum([x, "z"]))}) for x in "ab"]
    seal.write(iter(frames), tmp_path / "stream", UNIFORM, row_group_size=1)
    for path in (tmp_path / "stream", folder_of(tmp_path / "folder", *frames)):
        for found in (
            seal.read(path, READ, output="polars"),
            seal.scan_polars(path, READ).collect(),
        ):
            assert found["e"].to_list() == ["a", "b"]
            assert found["e"].dtype == pl.Enum(["a", "z", "b"])


@each_way
def test_a_column_that_is_locked_in_one_file_is_left_out_of_all(read, tmp_path, monkeypatch):
    seal.write(people(5), tmp_path / "a", {**WRITE, "column.keys": "k3:ssn"})
    seal.write(people(5), tmp_path / "b", WRITE)
    monkeypatch.setitem(READ, "key.list", only("k1", "k3")["key.list"])
    with pytest.warns(seal.SealWarning, match="left out: 'ssn'"):
        assert read(tmp_path, skip_locked=True).column_names == ["id", "name", "card"]


def test_filter_values_take_their_columns_type(path):
    table = pa.table({"d": pa.array([Decimal(1), Decimal("2.5")], pa.decimal128(38, 20))})
    seal.write(table.append_column("s", [["a", "b"]]), path, UNIFORM)
    for term, rows in [
        (("d", "=", 1), 1),
        (("d", ">", 1.5), 1),
        (("d", "in", [1, 2.5]), 2),
        (("s", "in", []), 0),
        (("s", "not in", []), 2),
    ]:
        assert len(seal.read(path, READ, filters=[term])) == rows, term


def test_statistics_meet_a_set_as_the_rows_do(path):
    narrow = pa.array([0.1, 0.2], pa.float32())
    seal.write(
        pa.table({"f": narrow, "s": pa.StructArray.from_arrays([narrow], "f")}), path, UNIFORM
    )
    for name in ("f", ("s", "f")):
        assert len(seal.read(path, READ, filters=[[(name, "in", [0.1])]])) == 1


def test_frames_that_pyarrow_cannot_give_back(path):
    lists = pd.DataFrame({"l": pd.array([[1], None], pd.ArrowDtype(pa.list_(pa.int64())))})
    seal.write(lists, path, UNIFORM)
    pd.testing.assert_frame_equal(seal.read(path, READ), lists)
    assert len(pd.read_parquet(f"seal://{path}", storage_options={"properties": READ})) == 2
    seal.write(pd.DataFrame(index=range(3)), path, UNIFORM)
    assert seal.read(path, READ).index.tolist() == [0, 1, 2]
    with pytest.raises(seal.ConfigError, match="without a column"):
        seal.write(pd.DataFrame(index=range(3)), path, UNIFORM, index=False)


def test_chunks_that_differ_are_named_and_a_schema_joins_them(path):
    def chunks():
        return pd.read_csv(io.StringIO("n\n1\n2\n2.5\n"), chunksize=2)

    with pytest.raises(seal.ConfigError, match="'n' is int64, but double in batch 2"):
        seal.write(chunks(), path, UNIFORM)
    seal.write(chunks(), path, UNIFORM, schema=pa.schema({"n": pa.float64()}))
    assert seal.read(path, READ)["n"].tolist() == [1, 2, 2.5]


@each_way
def test_lists_patterns_bytes_and_file_objects(read, tmp_path):
    for year, name in [(2024, "a1"), (2025, "a2"), (2025, "a[1]")]:
        seal.write(pa.table({"n": [name]}), tmp_path / f"year={year}/{name}", UNIFORM)
    first = tmp_path / "year=2024/a1"
    assert read(f"{tmp_path}/*/a?").to_pydict() == {"n": ["a1", "a2"], "year": [2024, 2025]}
    assert read(tmp_path / "year=2025/a[1]")["n"].to_pylist() == ["a[1]"]
    assert read([tmp_path / "year=2025/a2", first])["year"].to_pylist() == [2025, 2024]
    with first.open("rb") as file:
        assert read(file)["n"].to_pylist() == read(first.read_bytes())["n"].to_pylist() == ["a1"]
    with pytest.raises(FileNotFoundError):
        read(f"{tmp_path}/b*")


def test_a_file_object_gets_a_whole_file_or_nothing(tmp_path):
    target = io.BytesIO()
    for slip in ({"properties": EXTERNAL}, {"properties": WRITE, "partition_by": ["name"]}):
        with pytest.raises(seal.ConfigError, match="holds one file"):
            seal.write(people(), target, **slip)
    assert target.getvalue() == b""
    seal.write(people(), target, WRITE)
    assert WAYS["read"](target) == people()
    with (tmp_path / "f.encrypted").open("wb") as file, pytest.raises(seal.ConfigError):
        seal.write(people(), file)


def day(*days):
    return pa.concat_tables(people(4).append_column("day", pa.array([d] * 4)) for d in days)


@pytest.mark.parametrize("properties", [WRITE, EXTERNAL])
def test_appending_and_replacing_partitions(properties, path):
    def days():
        return seal.read(path, READ)["day"].value_counts().to_dict()

    seal.write(day(1), path, properties, partition_by=["day"], append=True)
    with pytest.raises(seal.ConfigError, match="append=True"):
        seal.write(day(2), path, properties, partition_by=["day"])
    seal.write(day(1, 2), path, properties, partition_by=["day"], append=True)
    assert days() == {1: 8, 2: 4}
    seal.write(day(1, 3), path, properties, partition_by=["day"], overwrite="partitions")
    assert days() == {1: 4, 2: 4, 3: 4}
    assert len(list((path / "day=1").iterdir())) == (2 if properties is EXTERNAL else 1)
    assert seal.verify(path, READ, strict=True)


@pytest.mark.parametrize("mode", [{"append": True}, {"overwrite": "partitions"}])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"properties": READ}, "no encryption"),
        ({"properties": {**WRITE, "column.keys": "k2:ssn"}}, "'card' has the key 'k3'"),
        ({"properties": {**WRITE, "column.keys": "k2:ssn,card"}}, "'card' has the key 'k3'"),
        ({"properties": {**WRITE, "plaintext.footer": True}}, "plaintext"),
        ({"properties": {**WRITE, "seal.digests": False}}, "digests"),
        ({"frame": day(2).drop_columns("name")}, "'name' is only in the old"),
        ({"frame": day(2).set_column(0, "id", [list("abcd")])}, "'id' is INT64 there"),
        ({"partition_by": ["name"]}, "partitioned by"),
    ],
)
def test_what_would_not_fit_a_folder_is_refused(mode, change, message, path):
    arguments = {"frame": day(2), "path": path, "properties": WRITE, "partition_by": ["day"]}
    seal.write(**arguments)
    before = snapshot(path)
    with pytest.raises(seal.ConfigError, match=message):
        seal.write(**{**arguments, **change}, **mode)
    assert snapshot(path) == before


def test_writer_and_pandas_options(path):
    frame = people().to_pandas().set_index("name")
    options = {"compression": {"id": "zstd"}, "write_statistics": False, "index": False}
    seal.write(frame, path, {**WRITE, "plaintext.footer": True}, **options)
    chunk = pq.read_metadata(path).row_group(0).column(0)
    assert (chunk.compression, chunk.statistics) == ("ZSTD", None)
    assert seal.read(path, READ, dtype_backend="numpy_nullable").dtypes.tolist() == [
        "Int64",
        "string",
        "Float64",
    ]
    with pytest.raises(seal.ConfigError, match="Did you mean 'partition_by'"):
        seal.write(frame, path, WRITE, partition_cols=["id"])
    with pytest.raises(seal.ConfigError, match="would rename"):
        seal.write(pa.table({"a b": [1]}), path, UNIFORM, flavor="spark")
    with pytest.raises(seal.ConfigError, match="no option"):
        seal.write(frame, path, WRITE, encryption_properties=None)


def test_a_copy_of_some_columns_has_nothing_of_the_others(tmp_path, cli):
    frame = pl.from_arrow(people()).with_columns(
        illness=pl.lit("rare-disease", pl.Enum(["rare-disease"]))
    )
    source, plain, sealed = (tmp_path / name for name in "abc")
    seal.write(frame, source, {**WRITE, "column.keys": "k2:ssn;k3:card,illness"})
    keys = only("k1", "k3")
    assert cli("decrypt", source, plain, "--columns", "id,card", properties=keys).returncode == 0
    assert pq.read_table(plain).to_pydict() == people().select(["id", "card"]).to_pydict()
    assert b"rare" not in base64.b64decode(pq.read_metadata(plain).metadata[b"ARROW:schema"])
    report = seal.encrypt_file(source, sealed, {**WRITE, **keys}, columns=["name", "card"])
    assert states(report) == {"name": "plain", "card": "unlocked"}
    assert seal.read(sealed, keys)["card"].tolist() == people()["card"].to_pylist()
    with pytest.raises(seal.ConfigError, match="lose its other columns"):
        seal.encrypt_file(source, source, WRITE, columns=["id"])


VALUES = {
    "i": [-3, 0, 1, 2, 100],
    "f": [-1.5, 0.0, 4.0, 4.0, NAN],
    "s": ["", "a", "b", "é"],
    "p": ["007", "7", "x"],
}
OPERATORS = {"=": operator.eq, "!=": operator.ne, "<": operator.lt, ">=": operator.ge}


def holds(row, column, operation, value):
    if operation in ("in", "not in"):
        return (repr(row[column]) in map(repr, value)) == (operation == "in")
    return row[column] is not None and OPERATORS[operation](row[column], value)


@pytest.mark.parametrize("seed", range(12))
def test_filtered_reads_of_random_folders_equal_filtering_in_memory(seed, tmp_path):
    chance, rows = random.Random(seed), []
    for number in range(chance.randint(2, 5)):
        partition = "x" if number == 0 else chance.choice(VALUES["p"])
        kinds = {
            "i": chance.choice([pa.int8(), pa.int64()]),
            "f": chance.choice([pa.float32(), pa.float64()]),
            "s": chance.choice([pa.string(), pa.large_string()]),
        }
        if number:
            kinds.pop(chance.choice("ifs--"), None)
        new = [
            {"n": len(rows) + n, **{c: chance.choice([*VALUES[c], None]) for c in kinds}}
            for n in range(chance.randint(1, 12))
        ]
        table = pa.Table.from_pylist(new, pa.schema({"n": pa.int64(), **kinds}))
        target = tmp_path / f"p={partition}/{number}"
        seal.write(table, target, UNIFORM, row_group_size=chance.randint(1, 3), bloom_filters=kinds)
        rows += [{**dict.fromkeys(VALUES), **row, "p": partition} for row in new]

    def term():
        column, operation = chance.choice([*VALUES]), chance.choice([*OPERATORS, "in", "not in"])
        values = chance.sample(VALUES[column], chance.randint(0, 2))
        return column, operation, values if "in" in operation else chance.choice(VALUES[column])

    for _ in range(25):
        filters = [
            [term() for _ in range(chance.randint(1, 2))] for _ in range(chance.randint(1, 2))
        ]
        expected = [r["n"] for r in rows if any(all(holds(r, *t) for t in c) for c in filters)]
        found = seal.read(tmp_path, READ, columns=["n"], filters=filters, output="arrow")
        assert sorted(found["n"].to_pylist()) == expected, filters


def test_two_columns_of_one_name_and_no_column_at_all(tmp_path):
    table = pa.table([[1, 2], ["a", "b"], [3, 4]], ["x", "x", "n"])
    seal.write(table, tmp_path / "p=1/f", UNIFORM)
    assert WAYS["read"](tmp_path / "p=1/f") == table
    found = WAYS["read"](tmp_path, filters=[("n", "=", 4)])
    assert [column.to_pylist() for column in found.columns] == [[2], ["b"], [4], [1]]
    assert WAYS["read"](tmp_path, columns=[]).num_rows == 2
