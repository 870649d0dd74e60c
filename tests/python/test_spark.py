"""Real PySpark, in local mode, with our jar."""

import base64
import itertools
import json
import re
import time
from datetime import date, datetime, timezone
from decimal import Decimal
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support.data import code_of, flip, people, snapshot, states
from support.keys import KEYS, NEW_KEYS, READ, UNIFORM, WRITE, only
from support.markers import exposes
from support.spark import logging_to, spark_session

import parquet_seal as seal
from parquet_seal._calls.call import Call

BOTH = [False, True]
MODES = [
    dict(
        zip(
            ("algorithm", "plaintext.footer", "double.wrapping", "key.material.store.internally"),
            values,
            strict=True,
        )
    )
    for values in itertools.product(["AES_GCM_V1", "AES_GCM_CTR_V1"], BOTH, BOTH, BOTH)
]
#: New York's clocks skipped it.
GAP = datetime(2024, 3, 10, 2, 30)
COMPLETE = {"complete.columns": True}
BY_ID = {**WRITE, "column.keys": "k2:id"}
NESTED = {**WRITE, "column.keys": "k2:ssn,home;k3:tags,scores"}
TABLE = (
    people(300)
    .append_column("home", pa.array([{"street": f"s{n}", "number": n} for n in range(300)]))
    .append_column("tags", pa.array([["a"] * (n % 3) for n in range(300)]))
    .append_column(
        "scores", pa.array([[("x", n)] for n in range(300)], pa.map_(pa.string(), pa.int64()))
    )
)


@pytest.fixture(scope="module")
def events(tmp_path_factory):
    return tmp_path_factory.mktemp("events")


@pytest.fixture(scope="module")
def spark(java, events):
    with spark_session(seal.spark_config() | logging_to(events)) as session:
        yield session


@pytest.fixture(scope="module")
def frame(spark, tmp_path_factory):
    path = tmp_path_factory.mktemp("spark") / "plain.parquet"
    pq.write_table(TABLE, path)
    return spark.read.parquet(str(path))


def rows(frame):
    return frame.toArrow().sort_by("id").to_pylist()


def same_as_in_kernel(path, keys=READ, **options):
    found = rows(seal.read(path, keys, output="spark", **options))
    assert found == seal.read(path, keys, output="arrow", **options).sort_by("id").to_pylist()
    return found


@pytest.mark.parametrize("mode", MODES, ids=lambda mode: "-".join(map(str, mode.values())))
def test_both_ways(frame, tmp_path, mode):
    seal.write(TABLE, tmp_path / "ours", {**NESTED, **mode}, row_group_size=100)
    assert rows(seal.read(tmp_path / "ours", READ, output="spark")) == TABLE.to_pylist()

    report = seal.write(frame, tmp_path / "theirs", {**NESTED, **mode})
    assert (report.engine, report.algorithm) == ("spark", mode["algorithm"])
    assert report.to_dict()["createdBy"].startswith("parquet-mr")
    assert [name for name, state in states(report).items() if state == "plain"] == [
        "id",
        "name",
        "card",
    ]
    assert seal.read(tmp_path / "theirs", READ, output="arrow").to_pylist() == TABLE.to_pylist()
    assert seal.verify(tmp_path / "theirs", READ).ok


@pytest.mark.parametrize("properties", [UNIFORM, UNIFORM | COMPLETE, WRITE | COMPLETE])
def test_all_columns_both_ways(frame, tmp_path, properties):
    seal.write(TABLE, tmp_path / "ours", {**properties, "data.key.length.bits": 256})
    assert rows(seal.read(tmp_path / "ours", READ, output="spark")) == TABLE.to_pylist()
    assert set(states(seal.write(frame, tmp_path / "theirs", properties)).values()) == {"unlocked"}


def test_spark_3_which_lacks_complete_columns_is_given_every_leaf(frame, tmp_path, monkeypatch):
    monkeypatch.setattr(frame.sparkSession, "version", "3.5.10")
    properties = {**WRITE, "complete.columns": True}
    options = seal.spark_options(properties, frame=frame)
    del options["parquet.encryption.complete.columns"]
    frame.write.options(**options).parquet(str(tmp_path / "theirs"))
    assert set(states(seal.inspect(tmp_path / "theirs", READ)).values()) == {"unlocked"}
    with pytest.warns(seal.SealWarning, match="ignores complete.columns"):
        seal.spark_options(properties)


def test_spark_uses_our_page_index_and_bloom_filters(spark, tmp_path, path):
    options = {
        "max_rows_per_page": 100,
        "write_batch_size": 100,
        "use_dictionary": False,
        "write_page_index": True,
    }
    pq.write_table(
        people(), tmp_path / "plain", bloom_filter_options={"card": {"ndv": 1000}}, **options
    )
    seal.encrypt_file(tmp_path / "plain", path, WRITE)
    # Only a reader that skips pages by the index gets past a damaged first page.
    flip(path, 4 + sum(c["size"] for c in seal.inspect(path, READ).columns[:3]) + 200)
    assert "data page 0 of the column 'card'" in seal.verify(path, READ).problems[0]["message"]
    found = seal.read(path, READ, output="spark", filters=[("card", "=", 1350.0)], columns=["ssn"])
    assert [row.ssn for row in found.collect()] == ["ssn-000000900"]
    with pytest.raises(Exception, match="FAILED_READ_FILE"):
        seal.read(path, READ, output="spark").collect()


def test_java_s_v2_pages(frame, tmp_path):
    options = {**seal.spark_options(NESTED, frame=frame), "parquet.writer.version": "v2"}
    frame.write.options(**options).parquet(str(tmp_path / "v2"))
    assert seal.read(tmp_path / "v2", READ, output="arrow").to_pylist() == TABLE.to_pylist()
    assert any(
        "levels outside the encryption" in s for s in seal.verify(tmp_path / "v2", READ).uncovered
    )


def test_spark_does_not_read_sealed_v2_pages(spark, tmp_path, path):
    pq.write_table(people(), tmp_path / "v2", data_page_version="2.0")
    with pytest.warns(seal.SealWarning, match="Spark"):
        seal.encrypt_file(tmp_path / "v2", path, WRITE)
    with pytest.raises(Exception, match="FAILED_READ_FILE"):
        seal.read(path, READ, output="spark").collect()


def test_a_partitioned_folder_of_spark_s_rotated_by_us(frame, tmp_path):
    folder, new = tmp_path / "people", {"key.list": NEW_KEYS}
    external = {**WRITE, "key.material.store.internally": False}
    seal.write(frame.where("id < 3"), folder, external, partition_by=["name"])
    assert list(folder.rglob("._KEY_MATERIAL*.crc"))
    seal.rotate(folder, {"key.list": KEYS, "new.key.list": NEW_KEYS})
    assert sorted(row.name for row in seal.read(folder, new, output="spark").collect()) == [
        "name-0",
        "name-1",
        "name-2",
    ]
    assert seal.read(folder, new, filters=[("name", "=", "name-1")])["id"].tolist() == [1]


def test_locked_columns(spark, written):
    with pytest.raises(seal.KeyAccessError, match="'card' is locked"):
        seal.read(written, only("k1", "k2"), output="spark")
    readable = seal.read(written, only("k1", "k2"), output="spark", skip_locked=True)
    assert readable.toArrow() == people().drop_columns("card")
    by_card = {"output": "spark", "filters": [("card", ">", 0)]}
    for options in ({"columns": ["id"]}, {"skip_locked": True}):
        with pytest.raises(seal.KeyAccessError, match="'card' is locked"):
            seal.read(written, only("k1", "k2"), **by_card, **options)
    assert seal.read(written, READ, output="spark", columns=[]).columns == []


@pytest.mark.filterwarnings("ignore:Locked columns were left out")
def test_nulls_for_locked_columns(spark, path):
    rows = [{"id": 1, "ssn": "a", "home": {"zip": 1, "city": "Oslo"}}, {"id": 2, "ssn": "b"}]
    seal.write(
        pa.Table.from_pylist(rows), path, {**WRITE, "column.keys": "k2:ssn,home.zip;k3:home.city"}
    )
    options = {"output": "spark", "skip_locked": "null"}
    with pytest.warns(seal.SealWarning, match="read as nulls: 'ssn', 'home'"):
        found = seal.read(path, only("k1", "k3"), **options)
    assert found.toArrow().to_pylist() == [
        {"id": 1, "ssn": None, "home": {"zip": None, "city": "Oslo"}},
        {"id": 2, "ssn": None, "home": None},
    ]
    assert found.where("ssn = 'a'").count() == 0
    skipping = {"keys": only("k1", "k3"), "skip_locked": True}
    assert same_as_in_kernel(path, **skipping)[0] == {"id": 1, "home": {"city": "Oslo"}}
    fields = same_as_in_kernel(path, columns=["id", "ssn", "home.zip", "home.city"], **skipping)
    assert fields[0] == {"id": 1, "city": "Oslo"}


def test_a_folder_has_the_rows_and_columns_that_it_has_in_the_kernel(spark, tmp_path):
    seal.write(pa.table({"id": [1]}), tmp_path / "a.parquet", UNIFORM)
    seal.write(pa.table({"id": [2], "more": ["x"]}), tmp_path / "2025/b.parquet", UNIFORM)
    (tmp_path / "desktop.ini").write_text("[.ShellClassInfo]")
    expected = [{"id": 1, "more": None}, {"id": 2, "more": "x"}]
    assert rows(seal.read(tmp_path, READ, output="spark")) == expected
    (tmp_path / "2025").rename(tmp_path / "year=2025")
    assert [row["year"] for row in same_as_in_kernel(tmp_path)] == [None, 2025]


def ids_where(path, term):
    found = seal.read(path, READ, output="spark", columns=["id"], filters=[term])
    return [row["id"] for row in rows(found)]


def write_parts(root, tables):
    for number, (folder, more) in enumerate(tables.items()):
        table = pa.table({"id": [number], **more})
        seal.write(table, root / folder / "a.parquet", {**WRITE, "column.keys": "k2:id"})


@pytest.mark.parametrize(
    "tables",
    [
        {"p=/q=1": {}, "p=a/q=": {}, "p=a/q=2": {}, "q=3/p=b": {}, "x/p=c/y": {}, "p=d/p=e": {}},
        {"p=1/q=0/r=nan": {}, "p=1.0/q=-0/r=inf": {}},
        {"p=1/q=a": {"p": [5]}, "p=2/q=b": {}},
        {"a": {"n": pa.array([1], pa.int32())}, "b": {"n": [2**40]}},
    ],
    ids=["layouts", "spellings", "stored too", "wider"],
)
def test_odd_folders_are_read_as_in_the_kernel(spark, tmp_path, tables):
    write_parts(tmp_path, tables)
    assert len(same_as_in_kernel(tmp_path)) == len(tables)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"N=7/n=8": {}}, "confuses the columns"),
        ({"a": {"n": [1], "N": [2]}}, "confuses the columns"),
        ({"p=%C3%A9": {}, "p=Ã©": {}}, "two partitions for one"),
    ],
)
def test_what_spark_would_misread_is_refused(spark, tmp_path, tables, words):
    write_parts(tmp_path, tables)
    with pytest.raises(seal.FormatError, match=words):
        seal.read(tmp_path, READ, output="spark")


@pytest.mark.parametrize(
    ("first", "later"),
    [
        ([1], ["1"]),
        ([1], [1.5]),
        ([None], ["x"]),
        ([1], [GAP]),
        ([{"a": 1}], [[1]]),
        (["a"], [b"\xff"]),
        ([1.5], pa.array([2**32 - 1], pa.uint32())),
        [pa.array([1], pa.duration(unit)) for unit in ("ms", "us")],
        [pa.array([[1]], pa.list_(pa.duration(unit))) for unit in ("s", "us")],
    ],
)
def test_types_that_clash_fail_only_the_jobs_that_use_them(spark, tmp_path, first, later):
    write_parts(
        tmp_path, {"a": {"n": first, "m": [1]}, "b": {"n": later, "m": pa.array([2], "i4")}}
    )
    found = seal.read(tmp_path, READ, output="spark")
    assert rows(found.drop("n")) == [{"id": 0, "m": 1}, {"id": 1, "m": 2}]
    for use in (found, found.selectExpr("count(n)")):
        with pytest.raises(
            Exception, match=r"different types for 'n'|MALFORMED_CHARACTER|TYPE_MISMATCH"
        ):
            use.collect()


@pytest.mark.parametrize("values", [("é", b"b", None), (b"\xff", "b", None)])
def test_bytes_beside_text_take_the_first_file_s_type(spark, tmp_path, values):
    write_parts(tmp_path, {"a": {"n": values[:1]}, "b": {"n": values[1:]} | {"id": [1, 2]}})
    found = [row["n"] for row in rows(seal.read(tmp_path, READ, output="spark"))]
    assert found == [values[0], "b" if values[0] == "é" else b"b", None]


@pytest.mark.parametrize(
    ("first", "later"),
    [
        ([2**63 - 1], [Decimal("1.25")]),
        ([[1]], [[]]),
        ([[1]], pa.array([[2]], pa.list_(pa.int32()))),
        ([1.5], pa.array([2], pa.int32())),
        [pa.array([1], pa.timestamp("us", zone)) for zone in ("UTC", "Asia/Tokyo")],
    ],
)
def test_later_files_are_read_under_the_first_one_s_type(spark, tmp_path, first, later):
    write_parts(tmp_path, {"a": {"n": first}, "b": {"n": later}})
    found = [row["n"] for row in rows(seal.read(tmp_path, READ, output="spark"))]
    assert found == pa.array(first).to_pylist() + pa.array(later).to_pylist()


def test_a_struct_gains_fields_where_spark_cannot_merge_the_files(spark, tmp_path):
    first, later = {"a": 1, "in": [{"b": 1}]}, {"a": 2, "in": [{"c": "x"}], "d": 3}
    write_parts(tmp_path, {"a": {"s": [first], "n": [1]}, "b": {"s": [later], "n": ["1"]}})
    found = rows(seal.read(tmp_path, READ, output="spark").drop("n"))
    assert [row["s"] for row in found] == pa.array([first, later]).to_pylist()


def test_a_partition_of_only_nulls_compares_with_anything(spark, tmp_path):
    null = "__HIVE_DEFAULT_PARTITION__"
    write_parts(tmp_path, {f"p={null}/Q={null}/a": {"n": [1]}, f"p={null}/q=2/a": {"n": [2]}})
    found = seal.read(tmp_path, READ, output="spark")
    assert [row["n"] for row in rows(found.where("p = 'a' or p = 1 or q = 2"))] == [2]
    assert not rows(seal.read(tmp_path, READ, output="spark", filters=[("p", "=", "a")]))


def test_int96_times_beside_other_instants(spark, tmp_path):
    times = pa.array([1], pa.timestamp("us", "UTC"))
    for n in range(2):
        table, name = pa.table({"id": [n], "at": times}), tmp_path / f"{n}.parquet"
        pq.write_table(table, name, use_deprecated_int96_timestamps=not n, store_schema=False)
    found = seal.read(tmp_path, READ, output="spark", filters=[("at", "=", times[0].as_py())])
    assert [row["at"] for row in rows(found)] == times.to_pylist() * 2


def test_partitions_stay_text_where_the_session_infers_no_types(spark, tmp_path):
    write_parts(tmp_path, {"zip=12345": {}, "zip=7": {}})
    setting = "spark.sql.sources.partitionColumnTypeInference.enabled"
    spark.conf.set(setting, "false")
    try:
        found = rows(seal.read(tmp_path, READ, output="spark"))
    finally:
        spark.conf.unset(setting)
    assert [row["zip"] for row in found] == ["12345", "7"]


def test_a_partition_whose_folders_would_be_hidden_is_refused(frame, path):
    with pytest.raises(seal.ConfigError, match="would hide"):
        seal.write(frame.withColumnRenamed("id", ".id"), path, WRITE, partition_by=[".id"])
    assert not path.exists()


def test_a_folder_whose_keys_only_spark_can_use(spark, tmp_path, monkeypatch):
    write_parts(tmp_path, {"p=": {"text": ["01"]}, "p=7": {"text": ["1"], "more": [2]}})
    expected = seal.read(tmp_path, READ, output="arrow").to_pylist()
    locked, run = seal.inspect(tmp_path, {}).to_dict(), Call.run
    monkeypatch.setattr(
        Call, "run", lambda call, name, **a: locked if name == "inspect" else run(call, name, **a)
    )
    assert rows(seal.read(tmp_path, READ, output="spark")) == expected
    assert ids_where(tmp_path, ("TEXT", "=", "1")) == [1]


@pytest.fixture
def new_york(spark):
    spark.conf.set("spark.sql.session.timeZone", "America/New_York")
    yield
    spark.conf.unset("spark.sql.session.timeZone")


def test_partitions_have_the_types_that_were_written(new_york, tmp_path):
    keys = {
        "text": ["7", "8"],
        "flag": [True, False],
        "gap": [GAP, None],
        "d": [Decimal("1.10")] * 2,
    }
    keys |= {
        "utc": [GAP.replace(tzinfo=timezone.utc)] * 2,
        "big": pa.array([2**64 - 1, 0], "uint64"),
    }
    keys |= {"day": [date(1582, 10, 10)] * 2, "f": pa.array([0.1, float("inf")], "float32")}
    table = pa.table({"id": [1, 2], **keys})
    seal.write(table, tmp_path / "t", {**WRITE, "column.keys": "k2:id"}, partition_by=list(keys))
    assert same_as_in_kernel(tmp_path / "t") == table.to_pylist()


def test_untyped_partitions_get_a_type_that_prints_them_and_are_pruned(new_york, tmp_path):
    write_parts(tmp_path, {f"day=2025-01-0{n}/at=2024-03-10 02%3A30%3A00": {} for n in (1, 2)})
    for value in ("2025-01-02", date(2025, 1, 2)):
        found = seal.read(tmp_path, READ, output="spark", filters=[("day", "=", value)])
        assert rows(found) == [{"id": 1, "day": date(2025, 1, 2), "at": GAP}]
    assert re.search(r"PartitionFilters: \[[^]]*day", found._jdf.queryExecution().toString())


def test_filters_convert_their_values_as_in_the_kernel(spark, new_york, path):
    columns = {"id": [1, 2], "text": ["01", "1"], "at": [GAP, GAP.replace(hour=3)]}
    columns |= {"s": [{"a": 1}, {"a": 2}], "d": [Decimal("0.1"), Decimal("0.2")]}
    seal.write(pa.table(columns), path, UNIFORM)
    for term in [("at", "=", GAP), ("at", "in", [GAP])]:
        assert same_as_in_kernel(path, columns=["id"], filters=[term]) == [{"id": 1}]
    for term in [(("s", "a"), "=", 1), ("d", "=", 0.1), ("id", "in", {1, 1.5})]:
        assert same_as_in_kernel(path, columns=["id"], filters=[[term]]) == [{"id": 1}]
    for term in [("id", "=", True), ("s", "=", 1), ("none", "=", 1)]:
        for output in ("arrow", "spark"):
            assert code_of(seal.read, path, READ, output=output, filters=[term]) == "config"


def test_an_iterator_is_not_taken_for_an_empty_set(spark, path):
    instants = pa.array([0], pa.timestamp("us", "UTC"))
    seal.write(pa.table({"id": [1], "at": instants}), path, UNIFORM)
    for name, values in {"id": [1], "at": instants.to_pylist()}.items():
        for operation in ("in", "not in"):
            filters = [(name, operation, iter(values))]
            assert code_of(seal.read, path, READ, output="spark", filters=filters) == "config"


def test_a_filter_that_pyarrow_refuses_has_spark_s_meaning(spark, tmp_path):
    columns = {"id": [1, 2], "text": ["1", "1.5"], "iso": ["2024-01-01", "2024-01-02"]}
    columns |= {"day": [date(2024, 1, 1), date(2024, 1, 2)], "d": [Decimal("1.1"), Decimal(2)]}
    columns |= {"month": ["09", "10"], "flag": ["true", "false"]}
    keys = {**WRITE, "column.keys": "k2:id"}
    seal.write(pa.table(columns), tmp_path / "t", keys, partition_by=["month", "flag"])
    for term in [
        ("ID", "=", 1),
        ("text", "in", [1]),
        ("iso", "<", date(2024, 1, 2)),
        ("day", "=", "2024-1-1"),
        ("d", "=", "1.10"),
        ("Month", "=", 9),
        ("flag", "=", True),
    ]:
        assert ids_where(tmp_path / "t", term) == [1], term


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="The zone cannot be changed")
@pytest.mark.parametrize("is_int96", BOTH)
def test_a_time_without_a_zone_is_local_beside_an_instant(new_york, path, monkeypatch, is_int96):
    instants = [datetime(2024, 1, 2, hour, tzinfo=timezone.utc) for hour in (1, 6)]
    table = pa.table({"id": [1, 2], "at": instants})
    seal.write(table, path, UNIFORM, use_deprecated_int96_timestamps=is_int96)
    try:
        with monkeypatch.context() as patch:
            patch.setenv("TZ", "America/New_York")
            time.tzset()
            shown = seal.read(path, READ, output="spark").first()["at"]
            for value in (shown, str(shown), instants[0], instants[0].isoformat()):
                assert ids_where(path, ("at", "=", value)) == [1]
            assert ids_where(path, ("at", "<", date(2024, 1, 2))) == [1]
            assert ids_where(path, ("at", "<", datetime.max)) == [1, 2]
    finally:
        time.tzset()


def test_columns_are_named_as_spark_names_them(spark, path):
    pairs = pa.array([[("k", 4)]], pa.map_(pa.string(), pa.int64()))
    table = pa.table({"id": [1], "s": [{"a": 2}], "l": [[{"x": 3}]], "m": pairs, "ssn": ["a"]})
    seal.write(table, path, {**WRITE, "column.keys": "k2:ssn"})
    names = ["ID", "`id`", "S.A", "s.*", "l.x", "m.k", "_metadata.file_name"]
    found = seal.read(path, only("k1"), output="spark", columns=names)
    assert tuple(found.first()) == (1, 1, 2, 2, [3], 4, path.name)
    assert seal.read(path, READ, output="spark", columns=["*"]).columns == table.column_names
    for name in ("SSN", "*"):
        assert code_of(seal.read, path, only("k1"), output="spark", columns=[name]) == "key_missing"


def test_letter_case_may_differ_among_files_and_folders(spark, tmp_path):
    write_parts(tmp_path, {"year=7": {"Year": [7], "n": [1]}, "yeaR=8": {"N": [2]}})
    with pytest.warns(UserWarning, match="for the partition"):
        found = seal.read(tmp_path, READ, output="spark")
    assert [tuple(row) for row in found.orderBy("id").select("year", "n").collect()] == [
        (7, 1),
        (8, 2),
    ]


def test_a_streaming_sink_has_only_its_committed_rows(spark, tmp_path):
    spark.range(2).write.parquet(str(tmp_path / "source"))
    options = seal.spark_options(UNIFORM) | {"checkpointLocation": str(tmp_path / "state")}
    stream = spark.readStream.schema("id long").parquet(str(tmp_path / "source")).writeStream
    sink = tmp_path / "sink"
    stream.options(**options).trigger(availableNow=True).start(str(sink)).awaitTermination()
    (part,) = sink.glob("part-*")
    (sink / "part-of-a-failed-task.parquet").write_bytes(part.read_bytes())
    assert rows(seal.read(sink, READ, output="spark")) == [{"id": 0}, {"id": 1}]
    part.unlink()
    assert code_of(seal.read, sink, READ, output="spark") == "malformed"


def test_spark_s_own_partitions_come_back_as_they_were(spark, new_york, tmp_path):
    keys = {
        "at": "timestamp_millis(id * 1500)",
        "d": "cast(id * 1.5 as decimal(3, 2))",
        "f": "if(id = 1, 1e10, double('Infinity'))",
    }
    frame = spark.range(1, 3).selectExpr("id", *(f"{sql} as {name}" for name, sql in keys.items()))
    seal.write(frame, tmp_path / "t", {**WRITE, "column.keys": "k2:id"}, partition_by=list(keys))
    found = seal.read(tmp_path / "t", READ, output="spark")
    assert (found.dtypes, rows(found)) == (frame.dtypes, rows(frame))


def test_a_partition_that_only_looks_like_a_number_stays_text(spark, tmp_path):
    keys = {"zip": ["007", "7"], "version": ["1.10", "1.1"], "code": ["12e3", None]}
    keys |= {"year": [2025, -1], "share": [0.5, 1.0], "serial": ["1" * 39, "1" * 38 + "2"]}
    table = pa.table({"id": [1, 2], **keys})
    seal.write(table, tmp_path / "t", {**WRITE, "column.keys": "k2:id"}, partition_by=list(keys))
    assert rows(seal.read(tmp_path / "t", READ, output="spark")) == table.to_pylist()


def test_spark_sees_the_columns_that_arrow_changed(spark, tmp_path):
    properties = {**WRITE, "column.keys": "k2:id"}
    frame = spark.sql(
        "select 1 as id, 2 as old, named_struct('a', 3) as s, array(named_struct('a', 4)) as l, "
        "map('k', 1.5) as m, 1y, 2s, 3l, 4f, 5d, true, x'00', date'2025-01-02'"
    )
    seal.write(frame, tmp_path / "t", properties)
    table = seal.read(tmp_path / "t", READ, output="arrow")
    changes = [
        table.drop_columns("old").append_column("new", [[4]]),
        table.set_column(2, "s", [[{"a": 3, "b": 5}]]),
        table.set_column(1, "old", [[date(2025, 1, 2)]]),
        table.set_column(3, "l", [[[{"b": 6}]]]),
    ]
    for changed in changes:
        seal.write(changed, tmp_path / "f", properties)
        assert rows(seal.read(tmp_path / "f", READ, output="spark")) == changed.to_pylist()

    seal.write(table, tmp_path / "f", properties)
    assert seal.read(tmp_path / "f", READ, output="arrow").schema.metadata == table.schema.metadata


def test_partitions_keep_letters_beyond_ascii(spark, tmp_path):
    cities = ["München", "東京", "Ã©", "Paris", None]
    table = pa.table({"id": range(5), "ci.ty": cities, "année": ["007"] * 5})
    properties = {**WRITE, "column.keys": "k2:id"}
    seal.write(table, tmp_path / "t", properties, partition_by=["ci.ty", "année"])
    assert rows(seal.read(tmp_path / "t", READ, output="spark")) == table.to_pylist()
    found = seal.read(tmp_path / "t", READ, output="spark", filters=[("ci.ty", "=", "München")])
    assert rows(found) == table.to_pylist()[:1]


@pytest.mark.parametrize(
    ("operation", "value", "ids"),
    [
        ("not in", [1.0], [2, 3]),
        ("not in", [None, 1.0], [3]),
        ("in", [None, 1.0], [1, 2]),
        (">", 0, [1]),
        ("in", [float("nan")], [3]),
        ("<", float("nan"), []),
        ("!=", float("nan"), [1, 3]),
    ],
)
def test_filters_treat_nulls_and_nan_as_pyarrow_does(spark, path, operation, value, ids):
    seal.write(pa.table({"id": [1, 2, 3], "x": [1.0, None, float("nan")]}), path, UNIFORM)
    options = {"columns": ["id"], "filters": [("x", operation, value)]}
    assert list(seal.read(path, READ, **options)["id"]) == ids
    assert [row["id"] for row in rows(seal.read(path, READ, output="spark", **options))] == ids


@pytest.mark.parametrize(
    ("term", "ids"),
    [
        (("double", "!=", 1.0), [2]),
        (("double", "not in", [1.0]), [2]),
        (("double", "not in", [float("nan")]), [1]),
        (("single", "in", [0.1]), [1]),
        (("single", "not in", [0.1]), [2]),
    ],
)
def test_filters_miss_neither_a_lone_nan_nor_a_narrow_float(spark, path, term, ids):
    single = pa.array([0.1, 0.05], pa.float32())
    table = pa.table({"id": [1, 2], "double": [1.0, float("nan")], "single": single})
    seal.write(table, path, UNIFORM)
    options = {"columns": ["id"], "filters": [term]}
    assert list(seal.read(path, READ, **options)["id"]) == ids
    assert [row["id"] for row in rows(seal.read(path, READ, output="spark", **options))] == ids


@pytest.mark.parametrize(
    "term",
    [("minus", "=", 0), ("minus", ">=", 0), ("minus", "in", [0]), ("plus", "<=", -0.0)],
)
def test_filters_find_a_zero_of_either_sign(spark, path, term):
    seal.write(pa.table({"id": [1, 2], "minus": [-0.0, -1.0], "plus": [0.0, 1.0]}), path, UNIFORM)
    found = seal.read(path, READ, output="spark", filters=[term])
    assert [row["id"] for row in rows(found)] == [1]


def test_plaintext_from_spark_is_caught_and_removed(frame, tmp_path, monkeypatch):
    monkeypatch.setattr(type(frame.write), "options", lambda writer, **_: writer)
    with pytest.raises(seal.IntegrityError, match="Spark did not encrypt"):
        seal.write(frame, tmp_path / "people", WRITE)
    assert not list(tmp_path.iterdir())


def test_options_in_spark_s_spelling():
    options = seal.spark_options(NESTED, frame=TABLE)
    assert options["parquet.crypto.factory.class"].endswith("PropertiesDrivenCryptoFactory")
    assert options["parquet.encryption.column.keys"] == (
        "k2:ssn,home.street,home.number;k3:tags.list.element,scores.key_value.key,scores.key_value.value"
    )
    assert options["parquet.encryption.key.list"] == READ["key.list"]
    assert READ["key.list"][3:20] not in f"{options!r} {options}"


def test_a_variant_has_no_plain_leaf(spark, tmp_path, monkeypatch):
    frame = spark.sql("""select 1 id, parse_json('{"ssn": "MARKER-7f3a"}') v""")
    properties = {**WRITE, "column.keys": "k2:v"}
    seal.write(frame, tmp_path / "ours", properties, compression="none")
    options = seal.spark_options(properties, frame=frame)
    frame.write.options(**options, compression="none").parquet(str(tmp_path / "theirs"))
    assert not any(exposes(content) for content in snapshot(tmp_path).values())

    # The last check does not rest on those options.
    set_options = type(frame.write).options
    monkeypatch.setattr(
        type(frame.write),
        "options",
        lambda writer, **all: set_options(writer, **{n: all[n] for n in all if "variant" not in n}),
    )
    with pytest.raises(seal.IntegrityError, match=r"'v\.typed_value.*is plaintext"):
        seal.write(frame, tmp_path / "shredded", properties)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["ours", "theirs"]


def test_files_under_other_keys_than_those_named_are_caught(frame, tmp_path, monkeypatch):
    others = seal.spark_options({**WRITE, "key.list": NEW_KEYS})
    set_options = type(frame.write).options
    monkeypatch.setattr(type(frame.write), "options", lambda w, **_: set_options(w, **others))
    with pytest.raises(seal.IntegrityError, match="the keys that were named do not open it"):
        seal.write(frame, tmp_path / "people", WRITE)
    assert not list(tmp_path.iterdir())


def test_spark_s_blindness_to_letter_case_exposes_no_partition(frame, tmp_path):
    with pytest.raises(seal.ConfigError, match="'ssn' is to be encrypted"):
        seal.write(frame, tmp_path / "people", WRITE, partition_by="SSN")


def test_the_event_log_holds_no_key(spark, frame, events, tmp_path):
    frame.write.options(**seal.spark_options(WRITE)).parquet(str(tmp_path / "logged"))
    seal.read(tmp_path / "logged", READ, output="spark").collect()
    spark.sparkContext._jsc.sc().listenerBus().waitUntilEmpty()
    log = b"".join(snapshot(events).values())
    assert b"parquet.encryption.key.list" in log
    assert READ["key.list"][3:20].encode() not in log


@pytest.mark.parametrize(
    ("name", "value"),
    [("parquet.summary.metadata.level", "ALL"), ("parquet.enable.summary-metadata", "true")],
)
def test_no_summary_file_shows_the_statistics(spark, tmp_path, name, value):
    frame = spark.sql("select 1 as id, '000-00-0001' as ssn")
    properties = {**WRITE, "column.keys": "k2:ssn"}
    spark.conf.set(name, value)
    try:
        seal.write(frame, tmp_path / "ours", properties)
        frame.write.options(**seal.spark_options(properties)).parquet(str(tmp_path / "theirs"))
    finally:
        spark.conf.unset(name)
    assert [file.name for file in tmp_path.glob("*/*") if b"000-00-0001" in file.read_bytes()] == []


def test_the_shared_test_vectors(spark):
    vectors = json.loads((Path(__file__).parents[1] / "fixtures/wrapping.json").read_bytes())
    configuration = spark._jvm.org.apache.hadoop.conf.Configuration(False)
    configuration.set("parquet.encryption.key.list", vectors["keyList"])
    client = spark._jvm.parquetseal.KeyListClient()
    client.initialize(configuration, "DEFAULT", "DEFAULT", "DEFAULT")
    for id, wrapped in vectors["opens"]:
        assert client.unwrapKey(wrapped, id) == base64.b64decode(vectors["key"])
    for id, wrapped in vectors["fails"]:
        with pytest.raises(Exception, match="KeyAccessDeniedException"):
            client.unwrapKey(wrapped, id)


@pytest.mark.parametrize("name", ["v[1]", "v{1,2}", "v?", "v*", "v\\1", "v 1%31"])
def test_a_path_is_no_pattern(spark, frame, tmp_path, name):
    pq.write_table(people(3), tmp_path / "v1.encrypted")
    seal.write(TABLE, tmp_path / f"{name}.encrypted", WRITE)
    assert seal.read(tmp_path / f"{name}.encrypted", READ, output="spark").count() == 300
    seal.write(frame.where("id < 2"), tmp_path / name, WRITE, partition_by=["name"])
    assert sorted(
        row.name for row in seal.read(tmp_path / name, READ, output="spark").collect()
    ) == [
        "name-0",
        "name-1",
    ]


def test_names_with_dots(spark, tmp_path):
    frame = spark.sql("select 1 id, 'x' `a.b`, 'secret' ssn, 2 `p.q`")
    dotted = {**WRITE, "column.keys": "k2:a.b"}
    for source in (frame, frame.toPandas()):
        with pytest.raises(seal.ConfigError, match=r"cannot hold the name 'a\.b'"):
            seal.spark_options(dotted, frame=source)
    seal.write(frame, tmp_path / "some", {**WRITE, "column.keys": "k2:ssn"}, partition_by=["p.q"])
    assert states(seal.write(frame, tmp_path / "all", UNIFORM))["a.b"] == "unlocked"
    for folder in ("some", "all"):
        back = seal.read(tmp_path / folder, READ, output="spark", filters=[("a.b", "=", "x")])
        assert back.collect() == frame.collect()


def test_a_partitioned_write_of_no_rows_keeps_the_schema(frame, tmp_path):
    assert seal.write(frame.where("id < 0"), tmp_path / "none", WRITE, partition_by=["name"]).ok
    assert seal.read(tmp_path / "none", READ, output="spark").columns == frame.columns
    assert seal.read(tmp_path / "none", READ).shape == (0, len(frame.columns))


def test_an_empty_partition_value_becomes_null_with_a_warning(spark, tmp_path):
    frame = spark.sql("select 1 as id, '' as empty, string(null) as absent")
    properties = {**WRITE, "column.keys": "k2:id"}
    with pytest.warns(seal.SealWarning, match="column 'empty' as nulls") as caught:
        seal.write(frame, tmp_path / "t", properties, partition_by=["empty", "absent"])
    assert not any("'absent'" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("value", ["binary('')", "'__HIVE_DEFAULT_PARTITION__'"])
def test_other_partition_values_that_become_null_warn_too(spark, path, value):
    with pytest.warns(seal.SealWarning, match="column 'p' as nulls"):
        seal.write(spark.sql(f"select 1 id, {value} p"), path, BY_ID, partition_by=["p"])


@pytest.mark.parametrize(
    ("kept", "changed"),
    [
        ("unhex('efbfbd')", "unhex('ff')"),
        ("timestamp'2024-11-03 01:30:00-04:00'", "timestamp'2024-11-03 01:30:00-05:00'"),
    ],
)
def test_partition_values_that_spark_would_change_are_refused(spark, new_york, path, kept, changed):
    seal.write(spark.sql(f"select 1 id, {kept} p"), path, BY_ID, partition_by=["p"])
    frame = spark.sql(f"select 2 id, {changed} p")
    with pytest.raises(seal.ConfigError, match="partition column 'p'"):
        seal.write(frame, path, BY_ID, partition_by=["p"], overwrite=True)
    assert list(seal.read(path, READ)["id"]) == [1]


def test_a_second_write_suggests_only_what_spark_frames_take(frame, path):
    seal.write(frame, path, WRITE)
    with pytest.raises(seal.ConfigError, match=r"exists\. Pass overwrite=True"):
        seal.write(frame, path, WRITE)


def test_brotli_is_refused_in_words(frame, path):
    assert code_of(seal.write, frame, path, WRITE, compression="brotli") == "config"
    seal.write(TABLE, path, WRITE, compression="brotli")
    assert code_of(seal.read, path, READ, output="spark") == "config"


def test_options_without_a_key_warn(frame):
    with pytest.warns(seal.SealWarning, match="Spark writes this frame WITHOUT encryption"):
        seal.spark_options(READ, frame=frame)


def test_a_secret_that_spark_cannot_resolve_travels_with_a_warning(frame, tmp_path, monkeypatch):
    monkeypatch.setenv("LATE_KEYS", READ["key.list"])
    (tmp_path / "wide.txt").write_text(READ["key.list"], "utf-16")
    for number, reference in enumerate(["env:LATE_KEYS", f"file:{tmp_path / 'wide.txt'}"]):
        properties = {**WRITE, "key.list": reference}
        with pytest.warns(seal.SealWarning, match="travels in Spark's options"):
            assert seal.write(frame, tmp_path / str(number), properties).ok
        options = seal.spark_options({**properties, "seal.spark.references": False})
        assert options["parquet.encryption.key.list"] == READ["key.list"]


@pytest.mark.parametrize("differing", ["kms.instance.url", "kms.instance.id", "kms.client.class"])
def test_a_client_of_one_s_own_serves_one_service_for_each_token(frame, tmp_path, differing):
    first = {"kms.client.class": "my.Client", "key.access.token": differing, "uniform.key": "k1"}
    second = {**first, differing: "my.Other"}
    assert seal.spark_options(first) == seal.spark_options(first)
    with pytest.raises(seal.ConfigError, match="a token of its own"):
        seal.write(frame, tmp_path / "people", second)
    assert not list(tmp_path.iterdir())
    assert (
        "my.Other" in seal.spark_options({**second, "key.access.token": f"{differing} 2"}).values()
    )


def test_a_client_that_has_only_read_keeps_its_token_too(frame, path):
    seal.spark_options({"kms.client.class": "my.Old", "key.access.token": "shared"})
    new = {"kms.client.class": "my.New", "key.access.token": "shared", "uniform.key": "k1"}
    with pytest.raises(seal.ConfigError, match="a token of its own"):
        seal.write(frame, path, new)


def test_a_cache_lifetime_with_a_fraction(frame, path):
    assert seal.write(frame, path, {**WRITE, "cache.lifetime.seconds": 1.5}).ok


def test_options_without_a_frame_say_that_they_miss_the_policy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("parquet-seal.toml").write_text('[[rule]]\nfooter.key = "k1"\ncolumn.keys.k2 = ["ssn"]')
    with pytest.warns(seal.SealWarning, match="do not follow the rule for every file"):
        seal.spark_options(READ)
    assert seal.spark_options(READ, frame=TABLE)["parquet.encryption.column.keys"] == "k2:ssn"


def test_a_policy_and_what_a_folder_protects(frame, tmp_path):
    rule = '[[rule]]\nfooter.key = "k1"\ncolumn.keys = { k2 = ["SSN", "ho*"] }'
    (tmp_path / "parquet-seal.toml").write_text(rule)
    found = states(seal.write(frame, tmp_path / "a", {**READ, "column.keys": "k3:card"}))
    encrypted = [name for name, state in found.items() if state != "plain"]
    assert encrypted == ["ssn", "card", "home.street", "home.number"]
    with pytest.raises(seal.ConfigError, match=r"PLAINTEXT.*'card'"):
        seal.write(frame, tmp_path / "a", {**READ, "seal.strict": True}, overwrite=True)
    assert states(seal.inspect(tmp_path / "a", READ)) == found
    assert seal.write(frame.select("id"), tmp_path / "b", READ).footer["masterKeyId"] == "k1"
