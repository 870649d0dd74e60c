"""The shapes that lakes have: many small files, a distant store, and finding one person."""

import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import duckdb
import fsspec
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pyarrow.parquet.encryption as pe
from fsspec.implementations.local import LocalFileSystem
from polars.io.parquet import encryption as polars_keys

import parquet_seal as seal

from .peers import Job, Kms, properties_for, sync
from .tables import mixed

FILES, ROWS_EACH = 100, 10_000
DELAY_SECONDS = 0.03


class Store(fsspec.AbstractFileSystem):
    """The disk, as a store whose every request takes a while and whose bytes are counted."""

    protocol, root_marker, cachable = "distant", "/", False

    def __init__(self, delay: float) -> None:
        super().__init__()
        self._delay, self._disk, self.fetched = delay, LocalFileSystem(), 0

    def info(self, path: str, **_: Any) -> Any:
        time.sleep(self._delay)
        return self._disk.info(path)

    def ls(self, path: str, detail: bool = True, **_: Any) -> Any:
        time.sleep(self._delay)
        return self._disk.ls(path, detail)

    def cat_file(self, path: str, start: Any = None, end: Any = None, **_: Any) -> bytes:
        time.sleep(self._delay)
        data = bytes(self._disk.cat_file(path, start, end))
        self.fetched += len(data)
        return data

    def _open(self, path: str, mode: str = "rb", **_: Any) -> Any:
        return fsspec.spec.AbstractBufferedFile(self, path, mode, cache_type="none")


class PolarsKms(polars_keys.KmsClient):
    def wrap_key(self, key: bytes, id: str) -> str:
        return Kms().wrap_key(key, id).decode()

    def unwrap_key(self, wrapped: str, id: str) -> bytes:
        return Kms().unwrap_key(wrapped, id)


class SharedFile:
    """DuckDB's threads seek and read one file at once, which an ordinary one does not survive."""

    def __init__(self, path: str) -> None:
        self._file, self._own = pa.OSFile(path), threading.local()
        self.close = self._file.close

    def seek(self, offset: int) -> None:
        self._own.position = offset

    def read(self, size: int) -> bytes:
        return bytes(self._file.read_at(size, self._own.position))


class Plain(LocalFileSystem):
    protocol = "plain"

    @classmethod
    def _strip_protocol(cls, path: str) -> Any:
        return super()._strip_protocol(path.removeprefix("plain://"))

    def unstrip_protocol(self, name: str) -> str:
        return f"plain://{name}"

    def open(self, path: str, *_: Any, **__: Any) -> SharedFile:
        return SharedFile(self._strip_protocol(path))


def folder_jobs(folder: Path) -> dict[str, tuple[Job, Job]]:
    table, sealed, plain = mixed(FILES * ROWS_EACH), folder / "lake", folder / "plain-lake"
    properties = properties_for(table.column_names)
    plain.mkdir()
    for part in range(FILES):
        pq.write_table(table.slice(part * ROWS_EACH, ROWS_EACH), plain / f"{part}.parquet")
    seal.encrypt_file(plain, sealed, properties)
    keys = ds.ParquetDecryptionConfig(
        pe.CryptoFactory(lambda _: Kms()), pe.KmsConnectionConfig(), pe.DecryptionConfiguration()
    )
    scan = ds.ParquetFragmentScanOptions(decryption_config=keys)
    format = ds.ParquetFileFormat(default_fragment_scan_options=scan)

    def reads(store: Callable[[], Any]) -> tuple[Job, Job]:
        return (
            lambda: seal.read(sealed, properties, output="arrow", filesystem=store()),
            lambda: ds.dataset(str(sealed), format=format, filesystem=store()).to_table(),
        )

    def aggregate(filesystem: Any, url: str) -> object:
        with duckdb.connect() as db:
            db.register_filesystem(filesystem)
            return db.sql(
                f"select city_a, sum(amount_a) from '{url}/*.parquet' group by 1"
            ).fetchall()

    return {
        "folder": reads(lambda: None),
        "distant folder": reads(lambda: Store(DELAY_SECONDS)),
        "DuckDB": (
            lambda: aggregate(seal.SealFileSystem(properties), f"seal://{sealed}"),
            lambda: aggregate(Plain(), f"plain://{plain}"),
        ),
    }


def polars_jobs(folder: Path) -> dict[str, tuple[Job, Job]]:
    frame = pl.DataFrame(mixed(2_000_000))
    properties, ours, theirs = properties_for(frame.columns), folder / "ours", folder / "theirs"
    service = (polars_keys.CryptoFactory(lambda _: PolarsKms()), polars_keys.KmsConnectionConfig())
    plan = polars_keys.EncryptionConfiguration("footer", column_keys=properties["column.keys"])
    keys = polars_keys.ParquetDecryptionConfig(*service, polars_keys.DecryptionConfiguration())

    def write_with_polars() -> None:
        encryption = polars_keys.ParquetEncryptionConfig(*service, plan)
        frame.write_parquet(theirs, compression="snappy", encryption=encryption)
        sync(theirs)

    return {
        "write polars": (lambda: seal.write(frame, ours, properties), write_with_polars),
        "read polars": (
            lambda: seal.read(ours, properties, output="polars"),
            lambda: pl.read_parquet(ours, decryption=keys),
        ),
    }


def share_to_find_one_row(folder: Path) -> float:
    """By an encrypted, unsorted column, in 40 row groups."""
    table, path, store = mixed(1_000_000), folder / "people", Store(0)
    properties = properties_for(table.column_names)
    seal.write(table, path, properties, row_group_size=25_000, bloom_filters=["account_a"])
    filters = [("account_a", "=", table["account_a"][500_000].as_py())]
    found: pa.Table = seal.read(path, properties, filters=filters, output="arrow", filesystem=store)
    if not found.num_rows:
        raise RuntimeError("The row was not found.")
    return store.fetched / path.stat().st_size
