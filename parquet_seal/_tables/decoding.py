"""Arrow's Parquet reader, and its errors as ours. Its own messages may quote values."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from .._engine.protocol import Data, Json
from ..errors import FormatError, SealError
from .stored import Chunk

try:
    from pyarrow.parquet import encryption
except ImportError:
    encryption = None

#: Before version 20, Arrow's threads share their ciphers.
ARROW_DECRYPTS = encryption is not None and pa.cpp_version_info.major >= 20
ARROW_ERRORS = (pa.ArrowException, OSError, ValueError)
#: Below this, handing columns to other threads costs more than it saves.
_BYTES_FOR_THREADS = 2**20
_FAILED_CAST = re.compile(r"Casting from|Integer value|Unsupported cast")


@contextmanager
def decoding(only_casts: bool = False) -> Iterator[None]:
    try:
        yield
    except SealError:
        raise
    except ARROW_ERRORS as error:
        if only_casts or _FAILED_CAST.search(str(error)):
            raise FormatError(
                "The files have different schemas, and no one type holds all the values of a "
                "column. Read them apart."
            ) from None
        raise FormatError(
            f"The file's data cannot be decoded ({type(error).__name__}): it is damaged in a "
            "part that no check covers. Restore it from a good copy."
        ) from None


def reader_of(file: Data, int96_unit: str = "us", **options: Any) -> "pq.ParquetReader":
    """Not a `ParquetFile`, which first goes through all the columns' names in Python."""
    reader = pq.ParquetReader()
    reader.open(
        pa.BufferReader(file),
        coerce_int96_timestamp_unit=int96_unit,
        pre_buffer=False,
        **options,
    )
    return reader


class Handover:
    """What `src/core/view/handover.ts` gives. Its data keys end with it, in its own factory."""

    def __init__(self, told: Json, footer: bytes, key: bytes) -> None:
        self.chunks: list[list[Chunk]] = told["chunks"]
        self.columns: list[int] = told["columns"]
        self.needs_crc: bool = told["needsCrc"]
        self.footer, self.key = footer, key
        self._metadata: pq.FileMetaData | None = None
        self._parsing = threading.Lock()

    @property
    def metadata(self) -> "pq.FileMetaData":
        with self._parsing:
            if self._metadata is None:
                keys = _decryption(self.key) if self.key else None
                self._metadata = reader_of(self.footer, decryption_properties=keys).metadata
            return self._metadata

    def row_group(self, pages: "pa.Buffer", group: int, int96_unit: str) -> "pa.Table":
        checks = {"metadata": self.metadata, "page_checksum_verification": self.needs_crc}
        reader = reader_of(pages, int96_unit, **checks)
        return reader.read_row_group(group, self.columns, len(pages) >= _BYTES_FOR_THREADS)


def _decryption(key: bytes) -> Any:
    service = encryption.KmsConnectionConfig(kms_instance_id="core", kms_instance_url="core")
    return encryption.CryptoFactory(lambda _: _OneKey(key)).file_decryption_properties(service)


if encryption:

    class _OneKey(encryption.KmsClient):  # type: ignore[misc]
        def __init__(self, key: bytes) -> None:
            super().__init__()
            self._key = key

        def unwrap_key(self, wrapped_key: str, master_key_identifier: str) -> bytes:
            return self._key
