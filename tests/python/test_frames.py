import subprocess
import sys

import pandas as pd
import polars as pl
import polars.testing
import pyarrow as pa
import pytest
from support.arrow_peer import arrow_read
from support.data import people
from support.frames import FRAMES, ODD_NAMES, check_round_trip
from support.keys import READ, UNIFORM, WRITE

import parquet_seal as seal


@pytest.mark.parametrize("plaintext_footer", [False, True])
@pytest.mark.parametrize("name", FRAMES)
def test_what_comes_back_equals_what_went_in(path, name, plaintext_footer):
    check_round_trip(FRAMES[name], path, {"plaintext.footer": plaintext_footer})
    assert arrow_read(path).num_rows == len(FRAMES[name])


def test_pyarrow_keeps_our_categories_and_index(path):
    for name in ("ordered categorical", "multi index"):
        check_round_trip(FRAMES[name], path)
        pd.testing.assert_frame_equal(arrow_read(path).to_pandas(), FRAMES[name])


def test_every_odd_name_can_be_encrypted_and_selected(path):
    keys = {**READ, "footer.key": "k1", "column.keys": {"k2": ODD_NAMES}}
    assert {c["state"] for c in seal.write(FRAMES["odd names"], path, keys).columns} == {"unlocked"}
    assert list(seal.read(path, READ, columns=ODD_NAMES[::-1])) == ODD_NAMES[::-1]


class Exporter:
    def __init__(self, frame):
        self.frame = frame

    def __arrow_c_stream__(self, requested_schema=None):
        return self.frame.__arrow_c_stream__(requested_schema)


@pytest.mark.parametrize(
    "convert",
    [
        Exporter,
        lambda t: t.to_reader(70),
        lambda t: t.to_batches()[0],
        lambda t: iter(t.to_batches(70)),
    ],
)
def test_sources(path, convert):
    report = seal.write(convert(people()), path, WRITE, row_group_size=300)
    assert report.to_dict()["rowGroups"] == 4
    assert arrow_read(path) == people()


def test_a_polars_stream_keeps_its_labels(path):
    seal.write(Exporter(FRAMES["polars labels"]), path, UNIFORM)
    polars.testing.assert_frame_equal(
        seal.read(path, READ, output="polars"), FRAMES["polars labels"]
    )


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"ok": [1, 2], "bad": [1, "s3cret"]}),
        pd.DataFrame({"ok": [1], "bad": [1j]}),
        pd.DataFrame({"ok": [1], "bad": [2**70]}),
        pd.DataFrame({"ok": [1, 2], "bad": pd.cut([1, 2], 2)}),
        pl.DataFrame({"ok": [1], "bad": pl.Series([object()], dtype=pl.Object)}),
        pa.table(
            {"ok": [1], "bad": pa.UnionArray.from_sparse(pa.array([0], pa.int8()), [pa.array([1])])}
        ),
        pa.table({"ok": [1], "bad": pa.array([(1, 2, 3)], pa.month_day_nano_interval())}),
    ],
)
def test_a_type_that_cannot_be_stored_is_refused_by_name(path, frame):
    with pytest.raises(seal.ConfigError, match="column 'bad' of type") as caught:
        seal.write(frame, path, UNIFORM)
    assert "s3cret" not in str(caught.value)
    assert not list(path.parent.iterdir())


def test_a_stream_that_fails_leaves_the_old_file(written):
    def batches():
        yield from people().to_batches(100)
        raise ZeroDivisionError

    before = written.read_bytes()
    with pytest.raises(ZeroDivisionError):
        seal.write(batches(), written, WRITE, row_group_size=100)
    assert list(written.parent.iterdir()) == [written]
    assert written.read_bytes() == before


def test_batches(written):
    batches = list(seal.iter_batches(written, READ, batch_size=300, columns=["ssn"]))
    assert [batch.num_rows for batch in batches] == [300, 100, 300, 100, 200]
    assert pa.Table.from_batches(batches) == people().select(["ssn"])
    abandoned = seal.iter_batches(written, READ, output="pandas")
    assert len(next(abandoned)) == 400
    assert len(seal.read(written, READ)) == 1000
    abandoned.close()


def test_a_file_can_be_streamed_onto_itself(written):
    seal.write(seal.iter_batches(written, READ), written, UNIFORM)
    assert arrow_read(written) == people()


def test_pandas_and_polars_are_not_needed(path):
    code = f"""
import sys
class Absent:
    def find_spec(self, name, *_):
        if name in ("pandas", "polars"):
            raise ModuleNotFoundError(name)
sys.meta_path.insert(0, Absent())
import pyarrow as pa, parquet_seal as seal
seal.write(pa.table({{"x": [1]}}), sys.argv[1], {UNIFORM!r})
print(seal.read(sys.argv[1], {READ!r}, output="arrow").to_pydict())
"""
    assert subprocess.check_output([sys.executable, "-c", code, path], text=True) == "{'x': [1]}\n"


@pytest.mark.parametrize("wrap", [lambda v: v, lambda v: pa.StructArray.from_arrays([v], ["in"])])
def test_batches_whose_labels_outgrow_their_index(path, wrap):
    def batches(used):
        for start in "ab":
            labels = [f"{start}{n}" for n in range(100)]
            values = pa.DictionaryArray.from_arrays(pa.array(range(used), pa.int8()), labels)
            yield pa.table({"kind": wrap(values)})

    with pytest.raises(seal.ConfigError, match="'kind' have more categories"):
        seal.write(batches(100), path, UNIFORM)
    seal.write(batches(2), path, UNIFORM)
    expected = [row for batch in batches(2) for row in batch.to_pylist()]
    assert seal.read(path, READ, output="arrow").to_pylist() == expected


def test_a_field_of_nulls_in_a_list(path):
    kind = pl.List(pl.Struct({"e": pl.Enum(["a"]), "n": pl.Null}))
    frame = pl.DataFrame({"v": [[{"e": "a", "n": None}] * 3], "p": [1]}, {"v": kind, "p": pl.Int64})
    seal.write(frame, path, {**WRITE, "column.keys": "k2:v"}, partition_by="p")
    assert seal.read(path, READ, output="polars").rows() == frame.rows()
    assert seal.scan_polars(path, READ).collect().rows() == frame.rows()


def test_an_extension_type_in_a_struct_is_appended(path):
    ids = pa.ExtensionArray.from_storage(pa.uuid(), pa.array([bytes(16)], pa.binary(16)))
    table = pa.table({"s": pa.StructArray.from_arrays([ids], ["id"])})
    for _ in range(2):
        seal.write(table, path, UNIFORM, append=True)
    assert seal.read(path, READ, output="arrow").to_pylist() == table.to_pylist() * 2
