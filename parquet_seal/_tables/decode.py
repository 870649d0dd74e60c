"""From the pieces that an engine unseals to a table for each row group."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.parquet as pq

from .._engine.protocol import Data
from ..errors import FormatError, SealError
from .threads import map_ahead


@dataclass(frozen=True)
class Piece:
    """A row group or, if it is large, some neighbouring columns of one."""

    data: Data
    format: str
    #: Whether more of the row group's columns follow.
    is_partial: bool
    #: That of the whole row group.
    schema: "pa.Schema"


@contextmanager
def decoding() -> Iterator[None]:
    try:
        yield
    except SealError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        # Arrow's message may quote the bytes at fault.
        raise FormatError(
            f"The file's data cannot be decoded ({type(error).__name__}): it is damaged in a "
            "part that no check covers. Restore it from a good copy."
        ) from None


def _decode(piece: Piece) -> "pa.Table":
    with decoding():
        if piece.format == "arrow":
            return pa.ipc.open_stream(piece.data).read_all().cast(piece.schema)
        return pq.ParquetFile(pa.BufferReader(piece.data), pre_buffer=False).read()


def _join(bands: list["pa.Table"], schema: "pa.Schema") -> "pa.Table":
    if len(bands) == 1:
        # Without columns, new metadata would cost a table its count of rows.
        return bands[0].replace_schema_metadata(schema.metadata) if len(schema) else bands[0]
    with decoding():
        return pa.Table.from_arrays([c for band in bands for c in band.columns], schema=schema)


def decode_row_groups(pieces: Iterable[Piece]) -> Iterator["pa.Table"]:
    """A row group whose pieces stop short is dropped: the rest of it failed a check."""
    bands: list[pa.Table] = []
    with closing(map_ahead(lambda p: (_decode(p), p.is_partial, p.schema), pieces)) as decoded:
        for band, is_partial, schema in decoded:
            bands.append(band)
            if not is_partial:
                yield _join(bands, schema)
                bands = []
