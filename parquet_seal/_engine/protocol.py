"""The host's side of the protocol that `src/engine/protocol.ts` defines."""

import itertools
import json
import os
import struct
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from queue import Empty, SimpleQueue
from types import TracebackType
from typing import Any, TypeAlias

import pyarrow as pa

from ..errors import ConfigError, EngineError, SealError, revive

PROTOCOL_VERSION = 3
LENGTHS = struct.Struct("<II")

_POLL_SECONDS = 0.25
_CANCEL_SECONDS = 2
#: A tab serves several kernels.
_job_ids = map(f"{uuid.uuid4().hex}-{{}}".format, itertools.count())

Json: TypeAlias = dict[str, Any]
Data: TypeAlias = "bytes | memoryview | pa.Buffer"
Answer: TypeAlias = tuple[Any, Data]
#: Answers one of the engine's calls, from its parameters and data: at once, or later.
Handler: TypeAlias = Callable[[Json, Data], "Answer | Future[Answer]"]


@dataclass(frozen=True)
class Frame:
    message: Json
    data: Data = b""

    def head(self) -> bytes:
        """All that precedes the data on the wire."""
        if len(self.data) >= 2**32:
            raise ConfigError("A row group is larger than 4 GiB. Pass a smaller row_group_size.")
        message = json.dumps(self.message).encode()
        return LENGTHS.pack(len(message), len(self.data)) + message


class Connection(ABC):
    """A line to an engine, which any number of jobs and threads share."""

    name: str

    def __init__(self) -> None:
        self.inboxes: dict[str, SimpleQueue[Frame]] = {}
        self._process = os.getpid()

    @property
    def is_inherited(self) -> bool:
        """A fork copies the line, but not the threads that serve it."""
        return self._process != os.getpid()

    @property
    def is_usable(self) -> bool:
        return not self.is_inherited

    @abstractmethod
    def send(self, frame: Frame) -> None:
        """Send without waiting for the engine."""

    @abstractmethod
    def check_alive(self, job: str, silent_seconds: float) -> None:
        """Raise if the engine is gone. Called while a job waits."""

    @abstractmethod
    def give_up(self, job: str) -> None:
        """Called when a cancelled job does not end."""

    def deliver(self, frame: Frame) -> None:
        if inbox := self.inboxes.get(frame.message["job"]):
            inbox.put(frame)

    def run(self, operation: str, request: Json, data: Data = b"") -> Any:
        """Run a job that makes no calls back."""
        with Job(self, operation, request, data=data) as job:
            return job.finish()


class Job:
    """One operation under way. Its calls are answered on the thread that waits for it."""

    def __init__(
        self,
        connection: Connection,
        operation: str,
        request: Json,
        handlers: Mapping[str, Handler] | None = None,
        on_notice: Callable[[Json], None] | None = None,
        data: Data = b"",
    ) -> None:
        self._connection = connection
        self._handlers = handlers or {}
        self._on_notice = on_notice
        self._id = next(_job_ids)
        self._inbox: SimpleQueue[Frame] = SimpleQueue()
        self._start = Frame(
            {"job": self._id, "kind": "start", "operation": operation, "request": request}, data
        )
        self.end: Frame | None = None

    def __enter__(self) -> "Job":
        self._refuse_if_inherited()
        try:
            self._connection.inboxes[self._id] = self._inbox
            self._connection.send(self._start)
        except BaseException:
            # An interrupt here is not followed by `__exit__`.
            self._connection.inboxes.pop(self._id, None)
            self.abandon()
            raise
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        try:
            if self.end is None and not self._connection.is_inherited:
                self._cancel(error)
        finally:
            del self._connection.inboxes[self._id]

    @property
    def is_running(self) -> bool:
        return self.end is None and self._connection.is_usable

    def finish(self) -> Any:
        self._serve()
        assert self.end is not None
        if error := self.end.message.get("error"):
            raise revive(error)
        return self.end.message.get("value")

    def serve_until(self, method: str) -> Frame:
        """The engine's next call of `method`, which waits until it is given a `reply`."""
        if call := self._serve(method):
            return call
        self.finish()
        raise EngineError("The engine ended the job early. Try again.")

    def reply(self, call: Frame, value: Any) -> None:
        message = {"job": self._id, "kind": "reply", "id": call.message["id"], "value": value}
        self._connection.send(Frame(message))

    def abandon(self) -> None:
        """End a job that has nothing to clean up, from any thread and without waiting."""
        error = {"name": EngineError.__name__, "code": "cancelled", "message": "It was closed."}
        self.end = Frame({"job": self._id, "kind": "end", "error": error})
        self._inbox.put(self.end)
        self._connection.send(Frame({"job": self._id, "kind": "cancel"}))

    def _serve(self, until: str | None = None) -> Frame | None:
        while self.end is None:
            frame = self._receive()
            kind = frame.message["kind"]
            if kind == "call" and frame.message["method"] == until:
                return frame
            if kind == "call":
                self._answer(frame)
            elif kind == "end":
                self.end = frame
            elif kind == "failure":
                raise frame.message["error"]
            elif self._on_notice:
                self._on_notice(frame.message)
        return None

    def _receive(self) -> Frame:
        silent_seconds = 0.0
        while True:
            try:
                return self._inbox.get(timeout=_POLL_SECONDS)
            except Empty:
                silent_seconds += _POLL_SECONDS
            self._refuse_if_inherited()
            self._connection.check_alive(self._id, silent_seconds)

    def _refuse_if_inherited(self) -> None:
        if self._connection.is_inherited:
            raise EngineError(
                "A forked process cannot reach its parent's engine or browser tab. Start the "
                "call in this process, with keys from key.list or a key service."
            )

    def _answer(self, call: Frame) -> None:
        message = call.message
        handler = self._handlers[message["method"]]
        self._send_answer(message["id"], partial(handler, message["params"], call.data))

    def _send_answer(self, id: int, find: Callable[[], "Answer | Future[Answer]"]) -> None:
        reply: Json = {"job": self._id, "kind": "reply", "id": id}
        data: Data = b""
        try:
            answer = find()
            if isinstance(answer, Future):
                answer.add_done_callback(partial(self._send_later_answer, id))
                return
            reply["value"], data = answer
        except SealError as error:
            # The engine decides what it means: a denied key may only lock a column.
            reply["error"] = {"code": error.code, "message": str(error)}
        self._connection.send(Frame(reply, data))

    def _send_later_answer(self, id: int, done: "Future[Answer]") -> None:
        try:
            self._send_answer(id, done.result)
        except BaseException as error:  # noqa: BLE001
            self._inbox.put(Frame({"kind": "failure", "error": error}))

    def _cancel(self, cause: object) -> None:
        """Give the engine a moment to remove what it had begun, and to say what was done."""
        self._connection.send(Frame({"job": self._id, "kind": "cancel"}))
        try:
            while not isinstance(cause, EngineError):
                message = self._inbox.get(timeout=_CANCEL_SECONDS).message
                if message["kind"] == "end":
                    if isinstance(cause, KeyboardInterrupt) and "error" in message:
                        cause.args = (message["error"]["message"],)
                    return
                if self._on_notice and message["kind"] == "temporary":
                    self._on_notice(message)
        except Empty:
            self._connection.give_up(self._id)
