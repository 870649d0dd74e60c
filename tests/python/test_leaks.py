"""No value of an encrypted column is visible without that column's key."""

import base64
import itertools
import json
import re
import struct

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from support.keys import KEYS, READ, only

import parquet_seal as seal

MARKER = "MARKER-7f3a"
NUMBER = 1234567.875
KEYED = {**READ, "footer.key": "k1", "column.keys": "k2:secret", "seal.direct.keys": True}


def with_attrs():
    frame = pd.DataFrame({"open": [1], "secret": [MARKER]})
    frame.attrs = {"largest": MARKER}
    return frame


def with_bounding_box():
    geo = {"columns": {"secret": {"encoding": "WKB", "bbox": [NUMBER, 0, NUMBER, 0]}}}
    return pa.table({"open": [1], "secret": [MARKER.encode()]}, metadata={"geo": json.dumps(geo)})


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


def exposes(content, depth=3):
    """Looks inside base64 too, as in `ARROW:schema`, from each possible alignment."""
    if any(
        m in content for m in (MARKER.encode(), struct.pack("<d", NUMBER), str(NUMBER).encode())
    ):
        return True
    runs = re.findall(rb"[A-Za-z0-9+/]{16,}", content) if depth else []
    shifted = (run[shift:] for run in runs for shift in range(4))
    return any(exposes(base64.b64decode(r[: len(r) // 4 * 4]), depth - 1) for r in shifted)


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
