"""One stored file as the plain file that the core makes of it, read by ranges."""

import base64
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager

import pyarrow as pa

from .._engine.call import Call
from .._engine.protocol import Data, Frame, Handler, Json
from ..errors import SealError, revive

#: From the file's whole schema, as a plain file without rows, to the columns that are wanted.
Select = Callable[[Data], Json]


class _Line:
    """The engine's job for a view. It keeps the file open, and waits to be asked for a range."""

    def __init__(self, call: Call, request: Json, handlers: dict[str, Handler]) -> None:
        self.process = os.getpid()
        with ExitStack() as opening:
            self._job = opening.enter_context(call.start("view", request, handlers))
            self.latest = self._job.serve_until("view.next")
            self._closing = opening.pop_all()

    def ask(self, question: Json) -> Frame:
        self._job.reply(self.latest, question)
        self.latest = self._job.serve_until("view.next")
        data, self.latest = self.latest, Frame(self.latest.message)
        return data

    def close(self) -> None:
        self._job.abandon()
        self._closing.close()


class View:
    """It has its footer at hand. For all else it opens the file again, and refuses another."""

    def __init__(
        self,
        call: Call,
        name: str,
        options: Json,
        select: Select | None = None,
        is_one_of_many: bool = False,
    ) -> None:
        """The file stays open until `release` is called."""
        self.name = name
        self._call = call
        self._request = {**options, "path": name}
        self._prefix = f"{name!r}: " if is_one_of_many else ""
        self._reset()

        def choose(_: Json, schema_file: Data) -> tuple[Json, bytes]:
            choice = select(schema_file) if select else {}
            self._request |= choice
            return choice, b""

        with self._naming_errors():
            line = _Line(call, {**self._request, "select": bool(select)}, {"view.select": choose})
        self._line: _Line | None = line
        self._users = 1
        opened = line.latest.message["params"]["opened"]
        self.footer: pa.Buffer = line.latest.data
        self.id: str = opened["id"]
        self.size: int = opened["size"]
        self.notes: list[Json] = opened["notes"]
        self.report: Json = opened["report"]
        self.left_out: list[list[str]] = opened["leftOut"]
        self.bloom_columns: list[str] = opened["bloomColumns"]
        self._data_end: int = opened["dataEnd"]

    def __getstate__(self) -> Json:
        passing = ("_line", "_users", "_reading", "_counting", "failure")
        return {name: value for name, value in vars(self).items() if name not in passing}

    def __setstate__(self, state: Json) -> None:
        vars(self).update(state)
        self._reset()

    def hold(self) -> None:
        """Once it is opened, the file stays open until each `hold` has had its `release`."""
        with self._counting:
            self._users += 1

    def release(self) -> None:
        with self._counting:
            self._users -= 1
            if not self._users:
                self.hang_up()

    def hang_up(self) -> None:
        """Close the file now. A read that is under way fails."""
        with self._counting:
            line, self._line = self._line, None
        if line and line.process == os.getpid():
            line.close()

    def read(self, offset: int, length: int) -> "pa.Buffer":
        end, footer_start = min(offset + length, self.size), self.size - len(self.footer)
        if offset >= footer_start or end <= offset:
            return self.footer[max(0, offset - footer_start) : max(0, end - footer_start)]
        if offset >= self._data_end:
            zeros = bytes(min(end, footer_start) - offset)
            return pa.py_buffer(zeros + self.footer[: max(0, end - footer_start)].to_pybytes())
        return self._ask({"offset": offset, "length": end - offset}).data

    def row_group(self, index: int) -> "pa.Buffer":
        """As a plain file of its own, for a decoder that takes no ranges."""
        return self._ask({"rowGroup": index}).data

    def excluded(self, column: str, values: Iterable[bytes], groups: Iterable[int]) -> set[int]:
        """Those of the row groups whose Bloom filters hold none of the values."""
        encoded = [base64.b64encode(value).decode() for value in values]
        answer = self._ask({"column": column, "values": encoded, "rowGroups": sorted(groups)})
        return set(answer.message["params"]["excluded"])

    def _ask(self, question: Json) -> Frame:
        with self._reading, self._naming_errors():
            answer = self._fetch(question)
            if error := answer.message["params"].get("error"):
                raise revive(error)
        return answer

    def _fetch(self, question: Json) -> Frame:
        try:
            line = self._line
            if line is None or line.process != os.getpid():
                self._line = line = _Line(self._call, {**self._request, "expected": self.id}, {})
            return line.ask(question)
        except BaseException:
            self.hang_up()
            raise

    def _reset(self) -> None:
        self._line = None
        self._users = 0
        self._reading = threading.Lock()
        # A reader's finalizer may run on a thread that holds it.
        self._counting = threading.RLock()
        #: The latest error, for a caller whose reader passes on only its text.
        self.failure: SealError | None = None

    @contextmanager
    def _naming_errors(self) -> Iterator[None]:
        try:
            yield
        except SealError as error:
            self.failure = type(error)(f"{self._prefix}{error}", error.code)
            raise type(error)(str(self.failure), error.code) from None
