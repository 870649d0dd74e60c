"""The line to one browser tab. `src/lab/bridge/channel.ts` is its other end.

Frames go out on IOPub. They come back on the control channel, which is served on a
thread of its own; the shell channel would queue them behind the cell that waits.
Jupyter Server drops IOPub messages while a cell prints too much, so fragments are
numbered, and kept until the tab has confirmed them.
"""

import json
import sys
import threading
import uuid
from collections import deque
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, ClassVar

import pyarrow as pa

from .._shell import kernel
from ..errors import EngineError
from .node import running_node
from .protocol import LENGTHS, Connection, Frame, Job, Json

_MESSAGE_TYPE = "parquet_seal_message"
#: Well below the 10 MiB that Jupyter Server allows a WebSocket message.
_FRAGMENT_SIZE = 2**20
_PATIENCE_SECONDS = 6
#: For a call's first answer, which comes only once the tab has drawn all earlier output.
_FIRST_PATIENCE_SECONDS = 60
_patience: ContextVar[float] = ContextVar("patience")
NO_ANSWER = (
    "The browser tab did not answer: it is stuck, or it was closed or reloaded. Run the cell again."
)


class TabConnection(Connection):
    name = "browser"
    #: Takes the requests of the tab's inspectors. `_notebook/inspectors.py` sets it.
    serve: ClassVar[Callable[["TabConnection", Json], None]]

    def __init__(self, tab_id: str) -> None:
        super().__init__()
        self.tab_id = tab_id
        self._lock = threading.RLock()
        #: Whether the tab has let a job wait in vain, and has not been heard since.
        self.is_silent = False
        #: How long the tab last said that it may need for drawing a cell's output.
        self._drawing_seconds = 0.0
        self._open_line()

    def greet(self) -> Json:
        """Ask for the tab's settings and the ids of its keys, behind whatever was printed."""
        for stream in (sys.stdout, sys.stderr):
            stream.flush()
        token = _patience.set(_FIRST_PATIENCE_SECONDS)
        try:
            return dict(self.run("hello", {}))
        finally:
            _patience.reset(token)

    def send(self, frame: Frame) -> None:
        whole = memoryview(b"".join([frame.head(), memoryview(frame.data)]))
        with self._lock:
            for start in range(0, len(whole), _FRAGMENT_SIZE):
                end = start + _FRAGMENT_SIZE
                content = {
                    "job": frame.message["job"],
                    "seq": self._sent,
                    "last": end >= len(whole),
                }
                self._unconfirmed.append((content, whole[start:end]))
                self._sent += 1
                self._publish(content, whole[start:end])

    def ping(self, job: str) -> None:
        with self._lock:
            self._publish({"job": job, "sent": self._sent, "round": self._round})

    def check_alive(self, job: str, silent_seconds: float) -> None:
        if silent_seconds >= _patience.get(_PATIENCE_SECONDS) + self._drawing_seconds:
            self.is_silent, self._drawing_seconds = True, 0
            self._break_line(NO_ANSWER)
        elif silent_seconds % 1 == 0:
            self.ping(job)

    def give_up(self, job: str) -> None:
        """The tab replaces a stuck worker by itself."""

    def receive(self, content: Json, fragment: bytes | None) -> None:
        job = content["job"]
        with self._lock:
            self.is_silent, self._drawing_seconds = False, content.get("drawing", 0)
            if content.get("lock"):
                _flush_kernel_engine()
            if content["line"] != self._line:
                if content.get("poll"):
                    self.ping(job)
                return
            if content["seq"] != self._received:
                self._break_line("A message from the browser tab was lost. Run the cell again.")
                return
            self._received += 1
            self._confirm(content["received"], content.get("resend"))
            if fragment is not None:
                self._fragments.setdefault(job, []).append(fragment)
            whole = b"".join(self._fragments.pop(job)) if content.get("last") else None
        frame = _decode(whole) if whole else Frame({"job": job, "kind": "pong"})
        if frame.message["kind"] in ("serve", "stop"):
            self.serve(frame.message)
        elif content.get("poll"):
            self.ping(job)
        else:
            self.deliver(frame)

    def ask(self, operation: str, request: Json, data: bytes = b"") -> tuple[Any, bytes]:
        """Run a job whose result may have data."""
        with Job(self, operation, request, data=data) as job:
            return job.finish(), bytes(job.end.data if job.end else b"")

    def _open_line(self) -> None:
        """Under a new id, the tab counts from zero again, and ends the old line's jobs."""
        self._line = uuid.uuid4().hex
        self._sent = self._received = self._round = 0
        self._unconfirmed: deque[tuple[Json, memoryview]] = deque()
        self._fragments: dict[str, list[bytes]] = {}

    def _break_line(self, reason: str) -> None:
        error = {"name": EngineError.__name__, "code": EngineError.code, "message": reason}
        with self._lock:
            self._open_line()
            for job in list(self.inboxes):
                self.deliver(Frame({"job": job, "kind": "end", "error": error}))
            self.ping("")

    def _confirm(self, received: int, resend: int | None) -> None:
        while self._unconfirmed and self._unconfirmed[0][0]["seq"] < received:
            self._unconfirmed.popleft()
        # Only the answer to a ping that followed the last resending counts.
        if resend == self._round:
            self._round += 1
            for content, fragment in self._unconfirmed:
                self._publish(content, fragment)

    def _publish(self, content: Json, *buffers: memoryview) -> None:
        content = {**content, "tab": self.tab_id, "line": self._line}
        kernel().session.send(kernel().iopub_socket, _MESSAGE_TYPE, content, buffers=list(buffers))


def _flush_kernel_engine() -> None:
    if engine := running_node():
        start = {"job": uuid.uuid4().hex, "kind": "start", "operation": "flush", "request": {}}
        engine.send(Frame(start))


def _decode(whole: bytes) -> Frame:
    split = LENGTHS.size + LENGTHS.unpack_from(whole)[0]
    data = pa.allocate_buffer(len(whole) - split)
    memoryview(data).cast("B")[:] = memoryview(whole)[split:]
    return Frame(json.loads(whole[LENGTHS.size : split]), data)


_connections: dict[str, TabConnection] = {}


def _on_control_message(stream: object, identities: object, message: Json) -> None:
    if connection := _connections.get(message["content"].get("tab")):
        buffers = message.get("buffers")
        connection.receive(message["content"], bytes(buffers[0]) if buffers else None)


def _listen() -> None:
    """Take the tab's control messages, and announce no status for them.

    "idle" would tell the notebook that the running cell has ended. And behind those small
    messages, TCP holds our answer back for 40 ms.
    """
    if _MESSAGE_TYPE in kernel().control_handlers:
        return
    kernel().control_handlers[_MESSAGE_TYPE] = _on_control_message
    publish = getattr(kernel(), "_publish_status", None)

    def publish_unless_ours(status: str, channel: str, *rest: Any, **named: Any) -> None:
        parent = kernel().get_parent(channel)
        is_ours = parent.get("msg_type") == _MESSAGE_TYPE and parent["content"].get("quiet")
        if publish and not is_ours:
            publish(status, channel, *rest, **named)

    kernel()._publish_status = publish_unless_ours


def connection_to(tab_id: str) -> TabConnection:
    _listen()
    return _connections.setdefault(tab_id, TabConnection(tab_id))
