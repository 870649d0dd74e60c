"""Arrow's Parquet reader, and its errors as ours. Its own messages may quote values."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from .._engine.protocol import Data
from ..errors import FormatError, SealError

try:
    from pyarrow.parquet import encryption
except ImportError:
    encryption = None

#: Before version 20, Arrow's threads share their ciphers.
ARROW_DECRYPTS = encryption is not None and pa.cpp_version_info.major >= 20
ARROW_ERRORS = (pa.ArrowException, OSError, ValueError)
_FAILED_CAST = re.compile(r"Casting from|Integer value|Unsupported cast")


@contextmanager
def decoding() -> Iterator[None]:
    try:
        yield
    except SealError:
        raise
    except ARROW_ERRORS as error:
        if _FAILED_CAST.search(str(error)):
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


def metadata_of(footer: Data, key: bytes) -> "pq.FileMetaData":
    """A handover's footer. Its data keys end with it, as it has a factory of its own."""
    if not key:
        return reader_of(footer).metadata

    factory = encryption.CryptoFactory(lambda _: _OneKey(key))
    service = encryption.KmsConnectionConfig(kms_instance_id="core", kms_instance_url="core")
    keys = factory.file_decryption_properties(service)
    return reader_of(footer, decryption_properties=keys).metadata


if encryption:

    class _OneKey(encryption.KmsClient):  # type: ignore[misc]
        def __init__(self, key: bytes) -> None:
            super().__init__()
            self._key = key

        def unwrap_key(self, wrapped_key: str, master_key_identifier: str) -> bytes:
            return self._key
