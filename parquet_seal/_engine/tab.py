"""The browser tab that ran the current cell.

The tab marks its execute requests, so the kernel knows at once whether there is one.
Frames go out on IOPub. They come back on the control channel, which is served on a
thread of its own; the shell channel would queue them behind the cell that waits.
"""

import json
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from .._shell import current_request, kernel
from .._version import __version__
from ..errors import EngineError, warn
from .node import running_node
from .protocol import LENGTHS, PROTOCOL_VERSION, Connection, Frame, Job, Json

_MESSAGE_TYPE = "parquet_seal_message"
#: Well below the 10 MiB that Jupyter Server allows a WebSocket message.
_FRAGMENT_SIZE = 2**20
_PATIENCE_SECONDS = 6


class TabConnection(Connection):
    name = "browser"

    def __init__(self, tab_id: str) -> None:
        super().__init__()
        self._tab_id = tab_id
        self._fragments: dict[str, list[bytes]] = {}
        #: The request during which the tab fell silent. Later calls of that cell do not wait again.
        self.silent_during: str | None = None

    def send(self, frame: Frame) -> None:
        job, session, socket = frame.message["job"], kernel().session, kernel().iopub_socket
        whole = memoryview(b"".join([frame.head(), memoryview(frame.data)]))
        for start in range(0, len(whole), _FRAGMENT_SIZE):
            end = start + _FRAGMENT_SIZE
            content = {"tab": self._tab_id, "job": job, "last": end >= len(whole)}
            session.send(socket, _MESSAGE_TYPE, content, buffers=[whole[start:end]])

    def check_alive(self, job: str, silent_seconds: float) -> None:
        if silent_seconds >= _PATIENCE_SECONDS:
            self.silent_during = current_request().get("msg_id")
            raise EngineError(
                "The browser tab stopped answering: it was closed or reloaded. Run the cell again."
            )
        if silent_seconds % 1 == 0:
            self.send(Frame({"job": job, "kind": "ping"}))

    def give_up(self, job: str) -> None:
        """The tab replaces a stuck worker by itself."""

    def receive(self, content: Json, fragment: bytes) -> None:
        job = content["job"]
        self._fragments.setdefault(job, []).append(fragment)
        if not content["last"]:
            self.deliver(Frame({"job": job, "kind": "pong"}))
            return
        frame = _decode(b"".join(self._fragments.pop(job)))
        if frame.message["kind"] != "lock":
            self.deliver(frame)
        elif engine := running_node():
            engine.send(Frame({"job": job, "kind": "start", "operation": "flush", "request": {}}))

    def ask(self, operation: str, request: Json, data: bytes = b"") -> tuple[Any, bytes]:
        """Run a job whose result may have data."""
        with Job(self, operation, request, data=data) as job:
            return job.finish(), bytes(job.end.data if job.end else b"")


def _decode(whole: bytes) -> Frame:
    split = LENGTHS.size + LENGTHS.unpack_from(whole)[0]
    data = pa.allocate_buffer(len(whole) - split)
    memoryview(data).cast("B")[:] = memoryview(whole)[split:]
    return Frame(json.loads(whole[LENGTHS.size : split]), data)


_connections: dict[str, TabConnection] = {}
_known_versions = {__version__}


def _on_control_message(stream: object, identities: object, message: Json) -> None:
    if connection := _connections.get(message["content"].get("tab")):
        connection.receive(message["content"], bytes(message["buffers"][0]))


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


@dataclass(frozen=True)
class Tab:
    #: The panel's properties. They hold even once the tab is gone: else a plan made in the
    #: panel would lapse, and a queued cell would write plaintext.
    layers: list[Json]
    connection: TabConnection | None = None
    holder: Json | None = None


def tab_connection() -> TabConnection | None:
    """The line to the tab that ran this cell, unless it is known to be of no use."""
    request = current_request()
    mark = request.get("metadata", {}).get("parquet_seal")
    if not mark or mark["protocol"] != PROTOCOL_VERSION:
        return None
    _listen()
    connection = _connections.setdefault(mark["tab"], TabConnection(mark["tab"]))
    return None if connection.silent_during == request["msg_id"] else connection


def _check_versions(in_tab: str, is_compatible: bool) -> None:
    """A mere difference is told once. That the tab cannot be used is told each time."""
    if not is_compatible or in_tab not in _known_versions:
        _known_versions.add(in_tab)
        loss = "" if is_compatible else " Until then, the tab's keys and engine cannot be used."
        warn(
            f"The kernel has parquet-seal {__version__}, and JupyterLab has {in_tab}. "
            f"Install the same version in both.{loss}"
        )


def find_tab() -> Tab | None:
    mark = current_request().get("metadata", {}).get("parquet_seal")
    if not mark:
        return None
    _check_versions(mark["version"], mark["protocol"] == PROTOCOL_VERSION)
    if connection := tab_connection():
        try:
            return Tab(connection=connection, **connection.run("hello", {}))
        except EngineError:
            pass
    return Tab(mark["layers"])
