"""No value of an encrypted column is visible without that column's key."""

import itertools
import json

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from support.keys import KEYS, READ, only
from support.markers import INTEGER, MARKER, NUMBER, exposes

import parquet_seal as seal

KEYED = {**READ, "footer.key": "k1", "column.keys": "k2:secret", "seal.direct.keys": True}


def with_attrs():
    frame = pd.DataFrame({"open": [1], "secret": [MARKER]})
    frame.attrs = {"largest": MARKER}
    return frame


def with_bounding_box():
    geo = {"columns": {"secret": {"encoding": "WKB", "bbox": [NUMBER, 0, NUMBER, 0]}}}
    return pa.table({"open": [1], "secret": [MARKER.encode()]}, metadata={"geo": json.dumps(geo)})


def with_covering():
    geo = {"columns": {"secret": {"covering": {"bbox": {"xmin": ["bounds", "xmin"]}}}}}
    columns = {"open": [1], "secret": [b"point"], "bounds": [{"xmin": NUMBER}]}
    return pa.table(columns, metadata={"geo": json.dumps(geo)})


def indexed(values):
    return pd.DataFrame({"open": [1, 2], "secret": values}).set_index("secret", drop=False)


SOURCES = {
    "strings": pd.DataFrame({"open": [1, 2], "secret": [MARKER, MARKER + "z"]}),
    "numbers": pd.DataFrame({"open": [1], "secret": [NUMBER]}),
    "nested": pa.table({"open": [1], "secret": [{"a": [MARKER], "b": NUMBER}]}),
    "unused label": pd.DataFrame(
        {"open": [1], "secret": pd.Categorical(["a"], ["a", MARKER], True)}
    ),
    "number label": pd.DataFrame({"open": [1], "secret": pd.Categorical([NUMBER])}),
    "polars enum": pl.DataFrame(
        {"open": [1], "secret": pl.Series(["a"], dtype=pl.Enum(["a", MARKER]))}
    ),
    "index that repeats it": indexed([MARKER, "b"]),
    "index of labels": indexed(pd.Categorical(["a", "b"], ["a", "b", MARKER], True)),
    "index that is a range": indexed([1, 2]).set_axis(
        pd.RangeIndex(INTEGER, INTEGER + 2, name="secret")
    ),
    "level of an index": indexed([MARKER, "b"]).set_index("open", drop=False, append=True),
    "covering column": with_covering(),
    "attrs": with_attrs(),
    "bounding box": with_bounding_box(),
}


def decrypted_footer(content):
    """With an independent AES, as whoever holds the footer key alone could."""
    tail = content[-8 - int.from_bytes(content[-8:-4], "little") : -8]
    if content.endswith(b"PAR1"):
        return tail
    file_id, start = tail[4:12], tail.index(b"\x02k1\x00") + 4 + 4
    return AESGCM(KEYS["k1"]).decrypt(tail[start : start + 12], tail[start + 12 :], file_id + b"\0")


def write_plain(frame, path):
    if isinstance(frame, pl.DataFrame):
        frame.write_parquet(path, compression="uncompressed")
    else:
        write = (
            frame.to_parquet
            if isinstance(frame, pd.DataFrame)
            else lambda *a, **k: pq.write_table(frame, *a, **k)
        )
        write(path, compression="none", write_page_index=True)


@pytest.mark.parametrize("name", SOURCES)
def test_markers_are_nowhere_to_be_found(tmp_path, path, name):
    plain = tmp_path / "plain"
    write_plain(SOURCES[name], plain)
    assert exposes(plain.read_bytes()), "the search must be able to find what it looks for"
    for algorithm, plaintext in itertools.product(["AES-GCM", "AES-GCM-CTR"], [False, True]):
        mode = {**KEYED, "algorithm": algorithm, "plaintext.footer": plaintext}
        for produce in (
            lambda mode: seal.write(SOURCES[name], path, mode, compression="none"),
            lambda mode: seal.encrypt_file(plain, path, mode),
        ):
            produce(mode)
            content = path.read_bytes()
            assert b"open" in decrypted_footer(content)
            assert not exposes(content)
            assert not exposes(decrypted_footer(content))


@pytest.mark.parametrize("name", ["polars enum", "attrs", "bounding box"])
def test_hidden_metadata_comes_back_with_the_key_and_not_without(tmp_path, path, name):
    plain, back = tmp_path / "plain", tmp_path / "back"
    write_plain(SOURCES[name], plain)
    seal.encrypt_file(plain, path, KEYED)
    seal.decrypt_file(path, back, READ)
    assert pq.read_metadata(back).metadata == pq.read_metadata(plain).metadata
    partial = seal.read(path, only("k1"), columns=["open"], output="arrow")
    assert not exposes(partial.schema.serialize().to_pybytes())


def test_attrs_need_every_column_key(path):
    frame = with_attrs()
    seal.write(frame, path, {**KEYED, "column.keys": "k2:secret;k3:open"})
    assert seal.read(path, only("k1", "k3"), columns=["open"]).attrs == {}
    assert seal.read(path, READ).attrs == frame.attrs


@pytest.mark.parametrize("values", [[MARKER, "b"], pd.RangeIndex(INTEGER, INTEGER + 2)])
@pytest.mark.parametrize("name", ["secret", "renamed", None])
def test_an_index_that_repeats_a_column_under_any_name(path, name, values):
    frame = pd.DataFrame({"open": [1, 2], "secret": values}, index=pd.Index(values, name=name))
    seal.write(frame, path, {**KEYED, "plaintext.footer": True}, compression="none")
    assert not exposes(path.read_bytes())
    pd.testing.assert_frame_equal(seal.read(path, READ), frame)


def test_a_range_index_where_every_column_is_encrypted(path):
    frame = pd.DataFrame({"a": [1, 2]}, index=pd.RangeIndex(INTEGER, INTEGER + 2))
    seal.write(frame, path, {**READ, "uniform.key": "k1", "plaintext.footer": True})
    assert not exposes(path.read_bytes())
    pd.testing.assert_frame_equal(seal.read(path, READ), frame)


def test_an_index_level_cannot_name_the_partitions(tmp_path):
    with pytest.raises(seal.ConfigError, match="would stand in folder names"):
        seal.write(indexed([MARKER, "b"]), tmp_path / "d", KEYED, partition_by="__index_level_0__")
    assert not list(tmp_path.iterdir())


def test_encrypting_a_file_whose_unnamed_index_repeats_a_column(path):
    indexed([MARKER, "b"]).rename_axis(None).to_parquet(path, compression="none")
    seal.encrypt_file(path, path, KEYED)
    assert not exposes(path.read_bytes())
