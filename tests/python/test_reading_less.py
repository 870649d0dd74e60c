import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from support.arrow_peer import InMemoryKms
from support.counting import CountingFileSystem
from support.data import people
from support.keys import READ, WRITE, only

import parquet_seal as seal


@pytest.fixture
def store():
    return CountingFileSystem()


def test_columns_and_filters_fetch_only_their_bytes(store):
    random = np.random.default_rng(1).random
    table = pa.table(
        {
            "id": range(100_000),
            "ssn": np.arange(100_000.0),
            "card": random(100_000),
            "x": random(100_000),
        }
    )
    sizes = {
        c["path"][0]: c["size"]
        for c in seal.write(table, "/f", WRITE, row_group_size=10_000, filesystem=store).columns
    }

    def bytes_for(**options):
        store.bytes_read = 0
        result = seal.read("/f", READ, output="arrow", filesystem=store, **options)
        return result, store.bytes_read

    _, footer = bytes_for(columns=[])
    assert bytes_for(columns=["card"]) == (table.select(["card"]), footer + sizes["card"])
    rows, count = bytes_for(columns=["card"], filters=[("ssn", ">=", 20_005), ("ssn", "<", 20_010)])
    assert rows == table.select(["card"]).slice(20_005, 5)
    assert count - footer == pytest.approx((sizes["card"] + sizes["ssn"]) / 10, rel=0.05)
    rows, count = bytes_for(filters=[("ssn", "<", 0)])
    assert (rows, count) == (table.slice(0, 0), footer)


def test_only_the_keys_of_the_chosen_columns_are_asked_for(written):
    seal.register_kms("counting", kms := InMemoryKms())
    seal.read(written, {"kms.client.class": "counting"}, columns=["id", "card"])
    assert kms.calls == [("unwrap", "k1"), ("unwrap", "k3")]


@pytest.mark.parametrize(
    "filters",
    [
        [("card", ">", 900.0), ("name", "in", ["name-1", "name-2"])],
        [[("id", "<", 3)], [("ssn", "=", "ssn-000000999")]],
        (pc.field("card") > 1400) & pc.field("ssn").is_null(),
    ],
)
def test_filters_are_exact(written, filters):
    import pyarrow.parquet as pq

    expected = people().filter(pq.filters_to_expression(filters)).select(["name"])
    assert expected.num_rows > 0
    assert seal.read(written, READ, columns=["name"], filters=filters, output="arrow") == expected


@pytest.mark.parametrize(
    ("filters", "message"),
    [
        ([("snn", "=", "x")], "Did you mean 'ssn'"),
        ([("id", "=", "x")], "cannot be applied"),
        ([("id", "~", 1)], "cannot be applied"),
    ],
)
def test_bad_filters(written, filters, message):
    with pytest.raises(seal.ConfigError, match=message):
        seal.read(written, READ, filters=filters)


def test_a_locked_column(written):
    with pytest.raises(
        seal.KeyAccessError, match=r"'card' is locked.*'k3'.*Readable columns: 'id', 'name', 'ssn'"
    ):
        seal.read(written, only("k1", "k2"))
    with pytest.warns(seal.SealWarning, match="left out: 'card'"):
        assert list(seal.read(written, only("k1", "k2"), skip_locked=True)) == ["id", "name", "ssn"]
    with pytest.raises(seal.KeyAccessError, match="'card' is locked"):
        seal.read(written, only("k1"), skip_locked=True, filters=[("card", ">", 1)])


def test_a_plaintext_footer_without_its_key(path):
    seal.write(people(), path, {**WRITE, "plaintext.footer": True})
    with pytest.warns(seal.SealWarning, match="signature was not checked"):
        assert seal.read(path, columns=["name"], output="arrow") == people().select(["name"])
    assert seal.last_report().footer["integrity"] == "unchecked"
    with pytest.raises(seal.KeyAccessError, match=r"footer is locked.*'k1'.*skip_locked"):
        seal.read(path, only("k2"), columns=["name"])
    with pytest.warns(seal.SealWarning, match="signature was not checked|left out"):
        assert list(seal.read(path, only("k2"), skip_locked=True)) == ["id", "name", "ssn"]


def test_part_of_a_struct(path):
    table = pa.table({"home": [{"city": "Oslo", "street": "A"}], "tags": [[{"k": 1, "v": 2}]]})
    seal.write(table, path, {**WRITE, "column.keys": "k2:home.street,tags.list.element.v"})
    assert seal.read(path, only("k1"), columns=["home.city"], output="arrow").to_pydict() == {
        "city": ["Oslo"]
    }
    with pytest.warns(seal.SealWarning, match="left out"):
        readable = seal.read(path, only("k1"), skip_locked=True, output="arrow")
    assert readable.to_pydict() == {"home": [{"city": "Oslo"}]}


def test_pandas_gets_its_index_with_any_columns(path):
    frame = people().to_pandas().set_index("ssn")
    seal.write(frame, path, WRITE)
    pd.testing.assert_frame_equal(seal.read(path, READ, columns=["name"]), frame[["name"]])


def shuffled_people():
    return people(40_000).take(np.random.default_rng(0).permutation(40_000))


@pytest.mark.parametrize("term", [("ssn", "=", "ssn-000020000"), ("id", "in", [-1, 20_000])])
def test_bloom_filters_find_one_row_in_an_unsorted_column(term, store):
    options = {"row_group_size": 4000, "bloom_filters": ["ssn", "id"], "filesystem": store}
    size = seal.write(shuffled_people(), "/f", WRITE, **options).to_dict()["size"]
    store.bytes_read = 0
    assert seal.read("/f", READ, filters=[term], filesystem=store)["id"].tolist() == [20_000]
    assert store.bytes_read < 0.3 * size


def test_a_bloom_filter_that_nothing_authenticates_is_not_believed(path):
    plan = {**WRITE, "plaintext.footer": True}
    for has_digests in (False, True):
        seal.write(people(), path, {**plan, "seal.digests": has_digests}, bloom_filters=["id"])
        chunk = pq.read_metadata(path).row_group(0).column(0)
        content, end = (
            bytearray(path.read_bytes()),
            chunk.bloom_filter_offset + chunk.bloom_filter_length,
        )
        content[end - 2048 : end] = bytes(2048)
        path.write_bytes(content)
        if not has_digests:
            assert len(seal.read(path, READ, filters=[("id", "=", 7)])) == 1
    with pytest.raises(seal.IntegrityError, match="Bloom filter"):
        seal.read(path, READ, filters=[("id", "=", 7)])
