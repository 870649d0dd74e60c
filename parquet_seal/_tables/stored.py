"""A stored file's bytes. A range is fetched once, and what is hashed is what Arrow gets."""

import base64
import hashlib
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import closing
from dataclasses import dataclass, field

import pyarrow as pa

from .._storage.lease import Lease
from .._storage.places import Places
from .._storage.store import OpenFile
from .._storage.table import MAGICS
from ..errors import StorageError
from .threads import map_ahead

#: Arrow takes an offset of 0 for none, so the chunks start where they would after the magic.
LEAD = 4
_TRAILER = 8
#: The core refuses a longer one.
_LONGEST_FOOTER = 128 * 2**20
#: Pieces of about this size are fetched and hashed side by side.
_PIECE_BYTES = 8 * 2**20

#: Its stored offset and length, and the digest that those bytes must have, if any.
Chunk = tuple[int, int, str | None]


class MismatchError(Exception):
    """The bytes are not those that the footer describes. The core can say how."""


@dataclass
class _Piece:
    """Chunks that follow each other in the file."""

    offset: int
    #: In the buffer.
    start: int
    end: int
    digests: list[tuple[int, int, str]] = field(default_factory=list)


def _pieces(chunks: Iterable[Chunk]) -> Iterator[_Piece]:
    piece = _Piece(0, LEAD, LEAD)
    for offset, length, digest in chunks:
        size = piece.end - piece.start
        if offset != piece.offset + size or size >= _PIECE_BYTES:
            yield from [piece] if size or piece.digests else []
            piece = _Piece(offset, piece.end, piece.end)
        if digest is not None:
            piece.digests.append((piece.end, piece.end + length, digest))
        piece.end += length
    yield piece


def _joined(chunks: Iterable[Chunk]) -> list[Chunk]:
    """The same for all lists of chunks that fetch and check the same."""
    found: list[Chunk] = []
    for offset, length, digest in chunks:
        if digest is None and found and found[-1][2] is None and sum(found[-1][:2]) == offset:
            found[-1] = found[-1][0], found[-1][1] + length, None
        elif length or digest is not None:
            found.append((offset, length, digest))
    return found


def _end_of(file: OpenFile) -> bytes:
    trailer = file.read(max(0, file.size - _TRAILER), min(file.size, _TRAILER))
    length = int.from_bytes(trailer[:4], "little")
    if trailer[4:] not in MAGICS or length > min(_LONGEST_FOOTER, file.size - _TRAILER):
        return trailer
    return file.read(file.size - _TRAILER - length, length) + trailer


class StoredFile:
    """It reads while its `lease` is held. Opened again, it refuses another file."""

    def __init__(self, places: Places, name: str, takes_all: bool) -> None:
        self.name = name
        self.lease = Lease[OpenFile]()
        self._places, self._takes_all = places, takes_all
        self._identity: bytes | None = None
        self.came_whole = False
        self._foreseen: tuple[list[Chunk], Future[pa.Buffer]] | None = None

    def anew(self) -> "StoredFile":
        """The same file, for another reader."""
        other = StoredFile(self._places, self.name, takes_all=False)
        other._identity = self._identity
        return other

    def end(self) -> tuple[int, bytes]:
        """The file's size, and its bytes from the footer on."""
        file = self.lease.get(lambda: self._places.open(self.name, self._takes_all))
        self.came_whole = file.came_whole
        return file.size, self._checked_end(file)

    def foresee(self, chunks: list[Chunk], pool: Executor) -> None:
        """Begin what the next `fetch` will probably ask for."""
        self._foreseen = _joined(chunks), pool.submit(self._fetch, chunks)

    def fetch(self, chunks: list[Chunk]) -> "pa.Buffer":
        """The chunks, one after another from `LEAD` on, once all have matched their digests."""
        foreseen, self._foreseen = self._foreseen, None
        if foreseen and foreseen[0] == _joined(chunks):
            return foreseen[1].result()
        return self._fetch(chunks)

    def _fetch(self, chunks: list[Chunk]) -> "pa.Buffer":
        file, pieces = self.lease.get(self._open_again), list(_pieces(chunks))
        buffer = pa.allocate_buffer(pieces[-1].end)
        memory = memoryview(buffer).cast("B")

        def fill(piece: _Piece) -> bool:
            return file.read_into(memory[piece.start : piece.end], piece.offset) and all(
                base64.b64encode(hashlib.sha256(memory[start:end]).digest()).decode() == digest
                for start, end, digest in piece.digests
            )

        is_slow = len(pieces) > 1 and (len(buffer) > _PIECE_BYTES or self._places.is_distant)
        with closing(map_ahead(fill, pieces, None if is_slow else 0)) as results:
            if not all(results):
                raise MismatchError
        return buffer

    def _open_again(self) -> OpenFile:
        file = self._places.open(self.name, self._takes_all)
        try:
            self._checked_end(file)
        except BaseException:
            file.close()
            raise
        return file

    def _checked_end(self, file: OpenFile) -> bytes:
        end = _end_of(file)
        identity = hashlib.sha256(end).digest()
        if self._identity not in (None, identity):
            raise StorageError(f"{self.name!r} changed while it was being read. Try again.")
        self._identity = identity
        return end
