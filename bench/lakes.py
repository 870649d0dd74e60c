"""The shapes that lakes have: many small files, a distant store, and finding one person."""

import shutil
import threading
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import duckdb
import fsspec
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pyarrow.parquet.encryption as pe
from fsspec.implementations.local import LocalFileSystem
from polars.io.parquet import encryption as polars_keys

import parquet_seal as seal

from .peers import KEYS, Files, Job, Kms, properties_for, sync
from .tables import mixed, wide

FILES, ROWS_EACH = 100, 10_000
DELAY_SECONDS = 0.03


class Store(fsspec.AbstractFileSystem):
    """The disk, as a store whose every request takes a while and whose bytes are counted."""

    protocol, root_marker, cachable = "distant", "/", False

    def __init__(self, delay: float) -> None:
        super().__init__()
        self._delay, self._disk, self.fetched = delay, LocalFileSystem(auto_mkdir=True), 0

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

    def pipe_file(self, path: str, value: bytes, **_: Any) -> None:
        time.sleep(self._delay)
        self._disk.pipe_file(path, value)

    def cp_file(self, source: str, target: str, **_: Any) -> None:
        time.sleep(self._delay)
        self._disk.cp_file(source, target)

    def rm_file(self, path: str) -> None:
        time.sleep(self._delay)
        self._disk.rm_file(path)

    def _open(self, path: str, mode: str = "rb", **_: Any) -> Any:
        return StoredFile(self, path, mode, block_size=2**26, cache_type="none")


class StoredFile(fsspec.spec.AbstractBufferedFile):
    def _upload_chunk(self, final: bool = False) -> bool:
        if final:
            self.fs.pipe_file(self.path, self.buffer.getvalue())
        return final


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


def file_jobs(folder: Path) -> dict[str, tuple[Job, Job]]:
    return {
        "2 million rows": Files(mixed(2_000_000), folder / "long", {}).pairs()["read"],
        "1,200 columns": Files(wide().select(range(1200)), folder / "broad", {}).pairs()["read"],
    }


def folder_jobs(folder: Path) -> dict[str, tuple[Job, Job]]:
    table, sealed, plain = mixed(FILES * ROWS_EACH), folder / "lake", folder / "plain-lake"
    properties = properties_for(table.column_names)
    plain.mkdir()
    for part in range(FILES):
        pq.write_table(table.slice(part * ROWS_EACH, ROWS_EACH), plain / f"{part}.parquet")
    seal.encrypt_file(plain, sealed, properties)
    rotated = shutil.copytree(sealed, folder / "rotated")
    with_part = table.append_column("part", pa.array(np.arange(len(table)) // ROWS_EACH))
    service = (pe.CryptoFactory(lambda _: Kms()), pe.KmsConnectionConfig())
    keys = ds.ParquetDecryptionConfig(*service, pe.DecryptionConfiguration())
    scan = ds.ParquetFragmentScanOptions(decryption_config=keys)
    format = ds.ParquetFileFormat(default_fragment_scan_options=scan)

    def reads(store: Callable[[], Any]) -> tuple[Job, Job]:
        return (
            lambda: seal.read(sealed, properties, output="arrow", filesystem=store()),
            lambda: ds.dataset(str(sealed), format=format, filesystem=store()).to_table(),
        )

    def distant() -> Store:
        return Store(DELAY_SECONDS)

    def new_folder() -> str:
        return str(folder / "written" / uuid.uuid4().hex)

    def write_with_pyarrow(rows: Any, **layout: Any) -> None:
        plan = pe.EncryptionConfiguration("footer", column_keys=properties["column.keys"])
        options = format.make_write_options(
            encryption_config=ds.ParquetEncryptionConfig(*service, plan), compression="snappy"
        )
        ds.write_dataset(
            rows, new_folder(), format=format, file_options=options, filesystem=distant(), **layout
        )

    def rotate() -> None:
        both = {**properties, "new.key.list": {id: key[::-1] for id, key in KEYS.items()}}
        seal.rotate(rotated, both, rewrite_footers=True, filesystem=distant())

    def aggregate(filesystem: Any, url: str) -> object:
        with duckdb.connect() as db:
            db.register_filesystem(filesystem)
            return db.sql(
                f"select city_a, sum(amount_a) from '{url}/*.parquet' group by 1"
            ).fetchall()

    return {
        "folder": reads(lambda: None),
        "distant read": reads(distant),
        "distant write": (
            lambda: seal.write(
                with_part, new_folder(), properties, partition_by=["part"], filesystem=distant()
            ),
            lambda: write_with_pyarrow(with_part, partitioning=["part"]),
        ),
        "distant encrypt": (
            lambda: seal.encrypt_file(plain, new_folder(), properties, filesystem=distant()),
            lambda: write_with_pyarrow(
                ds.dataset(str(plain), filesystem=distant()),
                max_rows_per_file=ROWS_EACH,
                max_rows_per_group=ROWS_EACH,
            ),
        ),
        "distant verify": (
            lambda: seal.verify(sealed, properties, filesystem=distant()),
            reads(distant)[1],
        ),
        "distant rotate": (rotate, reads(distant)[1]),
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


def reads_of_many_files(folder: Path) -> tuple[Job, Job]:
    """Of 10,000 files and of 1,000, with 100 rows each."""
    table = mixed(100)
    properties = properties_for(table.column_names)
    seal.write(table, folder / "one", properties)

    def read_of(count: int) -> Job:
        many = folder / f"{count} files"
        many.mkdir()
        for part in range(count):
            shutil.copyfile(folder / "one", many / f"{part}.parquet")
        return lambda: seal.read(many, properties, output="arrow")

    return read_of(10_000), read_of(1000)
