"""What the oldest supported libraries cannot do is refused with the version that can."""

from pathlib import Path

import fsspec
import pyarrow.parquet as pq
import pytest

import parquet_seal as seal


def test_bloom_filters_name_their_pyarrow(frame):
    with pytest.raises(seal.ConfigError, match=r"pyarrow 24 or later.*17\.0"):
        seal.write(frame, "people", bloom_filters=["ssn"])
    assert not Path("people").exists()


def test_a_chain_takes_a_folder_and_names_the_fsspec_for_a_pattern(frame):
    seal.write(frame, "memory://lake", partition_by=["city"])
    files, path = fsspec.core.url_to_fs("seal::memory://lake")
    assert sorted(pq.read_table(path, filesystem=files)["id"].to_pylist()) == [1, 2, 3]
    with pytest.raises(seal.ConfigError, match=r"fsspec 2025\.12 or later"):
        fsspec.open_files("seal::memory://lake/*/*.parquet")
