"""One stored file as the plain file that the core makes of it, read by ranges."""

import base64
import threading
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass

import pyarrow as pa

from .._calls.call import Call
from .._calls.encrypted import note_columns
from .._engine.protocol import Frame, Json
from .._storage.lease import Lease
from ..errors import SealError, revive


@dataclass(frozen=True)
class Shape:
    """What the core tells of a view on opening it."""

    #: Differs once the file is replaced, or other keys would open other columns.
    id: str
    size: int
    #: From here to the footer, there are only zeros.
    data_end: int
    footer: "pa.Buffer"
    notices: list[str]


class _Line:
    """The engine's job for a view. It keeps the file open, and waits to be asked for a range."""

    def __init__(self, call: Call, request: Json) -> None:
        self._asking = threading.Lock()
        with ExitStack() as opening:
            self._job = opening.enter_context(call.start("view", request))
            self._latest = self._job.serve_until("view.next")
            self._closing = opening.pop_all()
        told = self._latest.message["params"]["opened"]
        note_columns(call, told["encrypted"])
        footer = self._latest.data
        self.shape = Shape(told["id"], told["size"], told["dataEnd"], footer, told["notices"])

    @property
    def is_open(self) -> bool:
        return self._job.is_running

    def ask(self, question: Json) -> Frame:
        with self._asking:
            try:
                self._job.reply(self._latest, question)
                answer = self._job.serve_until("view.next")
            except BaseException:
                self._job.abandon()
                raise
            self._latest = Frame(answer.message)
        if error := answer.message["params"].get("error"):
            raise revive(error)
        return answer

    def close(self) -> None:
        self._job.abandon()
        self._closing.close()


class View:
    """It reads while its `lease` is held. Opened again, it refuses another file."""

    def __init__(self, call: Call, request: Json, id: str | None = None) -> None:
        """`request` has the path and the options of `src/engine/view-serving.ts`."""
        self.name: str = request["path"]
        self.lease = Lease[_Line]()
        self._call, self.request, self._id = call, request, id
        self._shape: Shape | None = None

    def __reduce__(self) -> tuple[object, ...]:
        # Not the footer, whose statistics are values.
        return View, (self._call, self.request, self._id)

    @property
    def shape(self) -> Shape:
        if self._shape is None:
            with self.lease:
                self._shape = self.lease.get(self._open).shape
        return self._shape

    def read(self, offset: int, length: int) -> "pa.Buffer":
        size, footer = self.shape.size, self.shape.footer
        end, footer_start = min(offset + length, size), size - len(footer)
        if offset >= footer_start or end <= offset:
            return footer[max(0, offset - footer_start) : max(0, end - footer_start)]
        if offset >= self.shape.data_end:
            zeros = bytes(min(end, footer_start) - offset)
            return pa.py_buffer(zeros + footer[: max(0, end - footer_start)].to_pybytes())
        return self._ask({"offset": offset, "length": end - offset}).data

    def row_group(self, index: int) -> "pa.Buffer":
        """As a plain file of its own."""
        return self._ask({"rowGroup": index}).data

    def excluded(self, column: str, values: Iterable[bytes], groups: Iterable[int]) -> set[int]:
        """Those of the row groups whose Bloom filters hold none of the values."""
        encoded = [base64.b64encode(value).decode() for value in values]
        answer = self._ask({"column": column, "values": encoded, "rowGroups": sorted(groups)})
        return set(answer.message["params"]["excluded"])

    def _open(self) -> _Line:
        try:
            line = _Line(self._call, {**self.request, "expected": self._id})
        except SealError as error:
            raise self._named(error) from None
        self._id = line.shape.id
        return line

    def _ask(self, question: Json) -> Frame:
        line = self.lease.get(self._open)
        try:
            return line.ask(question)
        except SealError as error:
            raise self._named(error) from None

    def _named(self, error: SealError) -> SealError:
        start = f"{self.name!r}: " if self.request.get("namesFile") else ""
        return type(error)(f"{start}{error}", error.code)
