"""Arrow's decryption, polars' and the view give the same rows, or the same error.

`SEAL_SEEDS=first:last` runs other seeds.
"""

import base64
import io
import multiprocessing
import os
import pickle
import random
import time
import warnings

import polars as pl
import polars.testing
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from support.arrow_peer import arrow_write
from support.data import flip, people
from support.engine import kill_engine
from support.frames import FRAMES
from support.keys import READ, UNIFORM, WRITE, only
from support.markers import MARKER, exposes

import parquet_seal as seal
from parquet_seal._tables import opening, polars_decoding, scan, stored
from parquet_seal._tables.stored import StoredFile
from parquet_seal._view.view import View

SEEDS = range(*map(int, os.environ.get("SEAL_SEEDS", "0:30").split(":")))
EITHER = [False, True]
TABLE = people(300).append_column("tags", pa.array([[{"n": n}] * (n % 3) for n in range(300)]))


@pytest.fixture
def by_polars(monkeypatch):
    """Lets polars decode small row groups too, and lists those that it did."""
    decoded, row_group = [], polars_decoding.row_group

    def counted(*arguments):
        table = row_group(*arguments)
        decoded.extend([] if table is None else [table])
        return table

    monkeypatch.setattr(polars_decoding, "_LEAST_BYTES_PER_FOOTER_BYTE", 0)
    monkeypatch.setattr(polars_decoding, "row_group", counted)
    return decoded


def write_somehow(chance, path, table):
    pages = {
        "row_group_size": chance.choice([70, 300]),
        "data_page_size": chance.choice([64, 2**20]),
        "write_batch_size": 20,
        "compression": chance.choice(["none", "snappy", "zstd"]),
        "data_page_version": chance.choice(["1.0", "2.0"]),
        "write_page_checksum": chance.choice(EITHER),
    }
    algorithm = chance.choice(["AES_GCM_V1"] * 3 + ["AES_GCM_CTR_V1"])
    is_plaintext, is_double, is_internal = (chance.choice(EITHER) for _ in range(3))
    if chance.random() < 0.3:
        mode = {"plaintext_footer": is_plaintext, "double_wrapping": is_double}
        mode |= {"encryption_algorithm": algorithm, "internal_key_material": is_internal}
        arrow_write(table, path, pages, uniform_encryption=chance.choice(EITHER), **mode)
        return {}
    shared = chance.choice([{}, {"seal.aad.prefix": b"\xff\0", "seal.aad.prefix.store": False}])
    properties = {
        **chance.choice([WRITE, UNIFORM, {**WRITE, "complete.columns": True}]),
        **chance.choice(
            [{"key.material.store.internally": is_internal}, {"seal.direct.keys": True}]
        ),
        **shared,
        "algorithm": algorithm,
        "plaintext.footer": is_plaintext,
        "double.wrapping": is_double,
        "seal.digests": chance.random() < 0.8,
    }
    seal.write(table, path, properties, **pages)
    return shared


def outcome(path, properties, options):
    try:
        return repr(pa.table(seal.read(path, properties, **options)).to_pydict())
    except seal.SealError as error:
        return type(error), error.code, str(error)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("output", "table"), [("arrow", TABLE), ("polars", people(300))])
@pytest.mark.usefixtures("by_polars")
def test_the_two_ways_agree(path, monkeypatch, seed, output, table):
    chance = random.Random(seed)
    warnings.simplefilter("ignore", seal.SealWarning)
    shared = write_somehow(chance, path, table)
    assert seal.read(path, {**READ, **shared}, output="arrow") == table
    sound = path.read_bytes()
    for _ in range(8):
        path.write_bytes(sound)
        if chance.random() < 0.6:
            flip(path, chance.randrange(len(sound)))
        properties = {**chance.choice([READ, READ, only("k1", "k3")]), **shared}
        options = {
            "columns": chance.choice([None, chance.sample(table.column_names, 2)]),
            "filters": chance.choice([None, [("id", ">", 200)], pc.field("card") < 30]),
            "skip_locked": chance.choice(EITHER),
            "output": output,
        }
        if output == "polars" and chance.random() < 0.7:
            options |= {"columns": None, "filters": None}
        handed_over = outcome(path, properties, options)
        with monkeypatch.context() as patch:
            patch.setattr(opening, "ARROW_DECRYPTS", False)
            by_view = outcome(path, properties, options)
        if handed_over != by_view:
            # polars takes a page's length from its authenticated header, not from before its nonce.
            assert output == "polars"
            assert "fails its AES-GCM check" in by_view[2]
            path.write_bytes(sound)
            assert handed_over == outcome(path, properties, options)


@pytest.mark.parametrize(
    "mode",
    [
        WRITE,
        UNIFORM,
        {**WRITE, "plaintext.footer": True, "key.material.store.internally": False},
        {**WRITE, "seal.direct.keys": True, "seal.aad.prefix": "people"},
    ],
)
def test_an_ordinary_file_needs_no_view(path, monkeypatch, mode):
    seal.write(TABLE, path, mode, row_group_size=100)
    monkeypatch.delattr(View, "row_group")
    assert seal.read(path, READ, output="arrow") == TABLE
    last = seal.read(path, READ, output="arrow", columns=["card"], filters=[("id", ">=", 250)])
    assert last == TABLE.select(["card"])[250:]


class TestAWideFile:
    """Its first row group is fetched while the core unwraps the keys."""

    table = pa.table({f"c{n}": [f"value {n} of {row}" for row in range(9)] for n in range(120)})
    plan = {**WRITE, "column.keys": {"k2": ["c0", "c7", "c8", "c119"]}}  # noqa: RUF012

    @pytest.fixture
    def fetches(self, monkeypatch):
        """The number of chunks in each."""
        counts, fetch = [], StoredFile._fetch
        monkeypatch.setattr(StoredFile, "_fetch", lambda f, c: counts.append(len(c)) or fetch(f, c))
        for module in (opening, scan):
            monkeypatch.setattr(module, "BYTES_IN_A_RUN", 1)
        return counts

    @pytest.mark.parametrize("is_plaintext", EITHER)
    def test_it_is_fetched_once(self, path, fetches, monkeypatch, is_plaintext):
        plan = {**self.plan, "plaintext.footer": is_plaintext}
        seal.write(self.table, path, plan, row_group_size=5)
        monkeypatch.delattr(View, "row_group")
        assert seal.read(path, READ, output="arrow") == self.table
        assert fetches == [2 * 116 + 1, 120]

    def test_a_wrong_guess_is_not_used(self, path, fetches, monkeypatch):
        seal.write(self.table, path, self.plan, row_group_size=5)
        monkeypatch.setattr(scan, "BYTES_IN_A_RUN", 2**20)
        monkeypatch.delattr(View, "row_group")
        assert seal.read(path, READ, output="arrow") == self.table
        assert sorted(fetches) == [2 * 116 + 1, 240]

    @pytest.mark.usefixtures("fetches")
    def test_a_file_object_is_left_alone_after_an_error(self, path, monkeypatch):
        class Slow(io.BytesIO):
            def read(self, size):
                time.sleep(0.02)
                return super().read(size)

        seal.write(self.table, path, self.plan)
        monkeypatch.setattr(stored, "_PIECE_BYTES", 100)
        file = Slow(path.read_bytes())
        with pytest.raises(seal.KeyAccessError):
            seal.read(file, only("k1"))
        file.seek(0)
        time.sleep(0.2)
        assert file.tell() == 0

    @pytest.mark.usefixtures("fetches")
    def test_its_digests_are_checked(self, path):
        seal.write(self.table, path, self.plan, compression="none", write_statistics=False)
        flip(path, path.read_bytes().index(b"value 50 of 3"))
        with pytest.raises(seal.IntegrityError, match="'c50'"):
            seal.read(path, READ)


def test_polars_decodes_its_own_frames(path, by_polars):
    seal.write(people(), path, WRITE, row_group_size=300)
    assert seal.read(path, READ, output="polars").equals(pl.DataFrame(people()))
    assert list(map(len, by_polars)) == [300, 300, 300, 100]


@pytest.mark.parametrize("name", FRAMES)
@pytest.mark.usefixtures("by_polars")
def test_polars_finds_the_values_that_arrow_does(path, monkeypatch, name):
    def frame():
        try:
            return seal.read(path, READ, output="polars")
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            return pl.DataFrame({"polars has no such type": [str(error)]})

    seal.write(FRAMES[name], path, UNIFORM)
    own = frame()
    monkeypatch.setattr(polars_decoding, "is_available", lambda: False)
    pl.testing.assert_frame_equal(own, frame(), check_exact=True)


@pytest.mark.parametrize(
    ("kind", "stored"), [(pa.timestamp("s"), "int64"), (pa.time32("s"), "int32")]
)
@pytest.mark.usefixtures("by_polars")
def test_seconds_that_arrow_rs_stores_as_bare_integers_are_not_scaled(tmp_path, path, kind, stored):
    table, named = pa.table({"t": pa.array([7], stored)}), pa.schema([("t", kind)])
    with pq.ParquetWriter(tmp_path / "plain", table.schema, store_schema=False) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({"ARROW:schema": base64.b64encode(named.serialize())})
    seal.encrypt_file(tmp_path / "plain", path, UNIFORM)
    assert seal.read(path, READ, output="polars").equals(pl.DataFrame(table))


def test_text_that_files_store_differently_reaches_polars(tmp_path, by_polars):
    texts = [pa.array(["a"]), pa.array(["b"]).dictionary_encode(), pa.nulls(1)]
    for part, text in enumerate(texts):
        seal.write(pa.table({"text": text}), tmp_path / f"p=x{part}" / "a.parquet", UNIFORM)
    frame = seal.read(tmp_path, READ, output="polars")
    assert frame.rows() == [("a", "x0"), ("b", "x1"), (None, "x2")]
    assert len(by_polars) == 1


def test_no_key_outlasts_its_call(written):
    assert seal.read(written, READ, output="arrow") == people()
    with pytest.raises(seal.KeyAccessError, match="'ssn' is locked"):
        seal.read(written, only("k1", "k3"))


def test_a_filter_that_fails_is_blamed_without_its_value(written):
    with pytest.raises(seal.ConfigError, match="filters") as caught:
        seal.read(written, READ, filters=pc.field("ssn").cast("int64") > 1)
    assert "ssn-0" not in str(caught.value)


def test_a_pickled_dataset_holds_no_value(path):
    labels = pa.array([MARKER]).dictionary_encode()
    seal.write(pa.table({"ssn": [MARKER], "card": labels}), path, WRITE)
    lazy = seal.dataset(path, READ)
    lazy.to_table()
    for part in (lazy, *lazy.get_fragments()):
        assert not exposes(pickle.dumps(part))
    assert pickle.loads(pickle.dumps(lazy)).to_table()["ssn"].to_pylist() == [MARKER]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_dataset_outlives_a_fork_and_its_engine(written):
    lazy, context = seal.dataset(written, READ), multiprocessing.get_context("fork")
    assert lazy.to_table() == people()
    answers = context.Queue()
    child = context.Process(target=lambda: answers.put(lazy.to_table() == people()))
    child.start()
    assert answers.get(timeout=60)
    child.join()
    kill_engine()
    assert lazy.to_table() == people()


def test_a_prefix_of_any_bytes(path):
    prefix = bytes(range(240, 256))
    unstored = {**WRITE, "seal.aad.prefix": prefix, "seal.aad.prefix.store": False}
    seal.write(people(), path, unstored)
    for spelling in (prefix, f"hex:{prefix.hex()}", "base64:8PHy8/T19vf4+fr7/P3+/w=="):
        assert seal.verify(path, {**READ, "seal.aad.prefix": spelling})
    assert not seal.verify(path, {**READ, "seal.aad.prefix": prefix[::-1]})
    # As a file has it whose prefix was the text "hex:00" itself.
    seal.write(people(), path, {**unstored, "seal.aad.prefix": f"hex:{b'hex:00'.hex()}"})
    assert seal.verify(path, {**READ, "seal.aad.prefix": "hex:00"})


def test_a_filter_on_a_field_of_a_struct(path):
    seal.write(pa.table({"home": [{"floor": 1}, {"floor": 2}]}), path, UNIFORM)
    assert len(seal.read(path, READ, filters=[[(("home", "floor"), "=", 2)]])) == 1
