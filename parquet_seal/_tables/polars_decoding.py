"""polars' own Parquet reader, for a frame that polars will hold. Arrow's takes twice as long."""

import importlib.util
from collections.abc import Sequence
from contextlib import suppress
from types import SimpleNamespace

import pyarrow as pa

from .decoding import ARROW_DECRYPTS, Handover, reader_of

types = pa.types

#: polars parses the whole footer for each row group, which pays only for a much larger one.
_LEAST_BYTES_PER_FOOTER_BYTE = 200
_TEXT = (pa.string(), pa.large_string())
#: With integers and times, the types in which polars and Arrow are known to find the same values.
_DECODED_ALIKE = (*_TEXT, pa.bool_(), pa.float32(), pa.float64(), pa.date32())


def is_available() -> bool:
    return ARROW_DECRYPTS and bool(importlib.util.find_spec("polars.io.parquet.encryption"))


def with_text_as_views(schema: "pa.Schema") -> "pa.Schema":
    """As polars holds it, so that it is not converted there and back."""
    fields = (f.with_type(pa.string_view()) if f.type in _TEXT else f for f in schema)
    return pa.schema(fields, schema.metadata)


def _is_decoded_alike(kind: "pa.DataType") -> bool:
    return bool(types.is_integer(kind) or types.is_timestamp(kind) or kind in _DECODED_ALIKE)


def row_group(handover: Handover, pages: "pa.Buffer", rows: Sequence[int]) -> "pa.Table | None":
    """`rows` counts those of each row group, up to this one. None where Arrow must decode it."""
    # polars checks no CRC, and cannot take a footer that leaves out some columns' chunks.
    if handover.needs_crc or len(pages) < _LEAST_BYTES_PER_FOOTER_BYTE * len(handover.footer):
        return None
    schema = reader_of(pages, metadata=handover.metadata).schema_arrow
    if len(schema) != len(handover.columns) or not all(map(_is_decoded_alike, schema.types)):
        return None
    import polars as pl
    from polars.io.parquet import encryption

    client = SimpleNamespace(unwrap_key=lambda *_: handover.key)
    service = encryption.CryptoFactory(lambda _: client), encryption.KmsConnectionConfig()
    keys = encryption.ParquetDecryptionConfig(*service, encryption.DecryptionConfiguration())
    with suppress(pl.exceptions.PolarsError, pl.exceptions.PanicException):
        expected = pl.DataFrame(schema.empty_table()).schema
        file = b"".join([pages, handover.footer])
        query = pl.scan_parquet(file, decryption=keys if handover.key else None)
        # Only polars takes a bare integer for the time that `ARROW:schema` names, and scales it.
        if query.collect_schema() == expected:
            frame = query.slice(sum(rows[:-1]), rows[-1]).collect()
            return frame.to_arrow(compat_level=pl.CompatLevel.newest())
    return None
