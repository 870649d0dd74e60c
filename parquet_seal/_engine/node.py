"""The kernel engine: a long-lived Node process, spoken to over pipes."""

import json
import os
import select
import subprocess
import sys
import threading
from collections import deque
from contextlib import suppress
from io import BufferedReader, FileIO
from pathlib import Path
from queue import SimpleQueue
from typing import cast

import pyarrow as pa

from ..errors import EngineError
from .bundle import node_command, node_environment
from .protocol import LENGTHS, Connection, Data, Frame, Json

_PIPE_SIZE = 2**20
#: Each system call hands the interpreter to another thread, so small frames come in one.
_READ_AHEAD = 2**16
#: A pipe takes so much whole or not at all.
_ATOMIC_BYTES = getattr(select, "PIPE_BUF", 0)


class NodeConnection(Connection):
    """The process ends by itself when its input closes, as it does when Python exits."""

    name = "kernel"

    def __init__(self) -> None:
        super().__init__()
        self.process = subprocess.Popen(
            node_command("engine"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            env=node_environment(),
            # An interrupt is for the job, not for the engine.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._input = cast(FileIO, self.process.stdin)
        self._output = cast(FileIO, self.process.stdout)
        #: A frame stays here until all of it is written.
        self._outbox: deque[list[Data]] = deque()
        self._has_more: SimpleQueue[bool] = SimpleQueue()
        self._sending = threading.RLock()
        self._has_ended = False
        self._surroundings: Json = {}
        _widen(self._input)
        _widen(self._output)
        # Threads do the I/O, so that an interrupt never leaves half a frame in a pipe.
        for work in (self._write_frames, self._read_frames):
            threading.Thread(target=work, name="parquet-seal", daemon=True).start()

    @property
    def is_usable(self) -> bool:
        return super().is_usable and not self._has_ended and self.process.returncode is None

    def send(self, frame: Frame) -> None:
        head = frame.head()
        if frame.message["kind"] == "cancel":
            # It must not wait: the engine may be stuck, or this a finalizer on any thread.
            self._send_later([head])
            return
        with self._sending, suppress(OSError):
            if self._outbox or len(frame.data) or len(head) > _ATOMIC_BYTES:
                self._send_later([head, frame.data])
            elif not self._input.closed:
                # Waking the writing thread would cost more than the frame.
                self._input.write(head)

    def share_surroundings(self) -> None:
        """Credentials, proxies and certificates may have been named since the process began."""
        now: Json = {"variables": node_environment()}
        # Windows would not let a folder be removed while the engine is in it.
        if sys.platform != "win32":
            with suppress(OSError):
                now["folder"] = str(Path.cwd())
        with _lock:
            if now != self._surroundings:
                self._surroundings = now
                start = {"kind": "start", "operation": "adoptEnvironment", "request": now}
                self.send(Frame({"job": "", **start}))

    def check_alive(self, job: str, silent_seconds: float) -> None:
        if self._has_ended and job in self.inboxes and self.inboxes[job].empty():
            raise EngineError(
                f"The Node process ended with status {self.process.wait()} during the job. "
                "Try again: a new one will be started."
            )

    def give_up(self, job: str) -> None:
        # A stuck engine would hang the next call. One that others are using is left to them.
        if list(self.inboxes) == [job]:
            self.process.kill()
            self.process.wait()

    def close_pipes(self) -> None:
        self._input.close()
        self._output.close()

    def _send_later(self, parts: list[Data]) -> None:
        self._outbox.append(parts)
        self._has_more.put(True)

    def _write_frames(self) -> None:
        with suppress(OSError):
            while self._has_more.get():
                while self._outbox:
                    self._write(self._outbox[0])
                    self._outbox.popleft()
        with self._sending, suppress(OSError):
            self._input.close()

    def _write(self, parts: list[Data]) -> None:
        for part in parts:
            rest = memoryview(part)
            while rest:
                rest = rest[self._input.write(rest) :]

    def _read_frames(self) -> None:
        try:
            with suppress(OSError), BufferedReader(self._output, _READ_AHEAD) as output:
                while frame := _read_frame(output):
                    self.deliver(frame)
                    del frame
        finally:
            self.process.kill()
            self._has_ended = True
            self._has_more.put(False)


def _read_frame(pipe: "BufferedReader[FileIO]") -> Frame | None:
    if len(lengths := pipe.read(LENGTHS.size)) < LENGTHS.size:
        return None
    message_length, data_length = LENGTHS.unpack(lengths)
    # Arrow's own memory, which its threads can release without Python's help.
    message, data = pipe.read(message_length), pa.allocate_buffer(data_length)
    is_whole = len(message) + pipe.readinto(data) == message_length + data_length
    return Frame(json.loads(message), data) if is_whole else None


def _widen(pipe: FileIO) -> None:
    """A larger pipe moves a row group in fewer turns. Only Linux lets us choose."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_SIZE)


_lock = threading.Lock()
_connection: NodeConnection | None = None


def _leave_to_parent() -> None:
    """After a fork. While a child kept the pipes, the engine would not end with its parent."""
    global _lock
    _lock = threading.Lock()
    if _connection:
        _connection.close_pipes()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_to_parent)


def node() -> NodeConnection:
    """The running engine, started first if need be."""
    global _connection
    with _lock:
        if not (_connection and _connection.is_usable and _connection.process.poll() is None):
            _connection = NodeConnection()
        return _connection


def running_node() -> NodeConnection | None:
    return _connection if _connection and _connection.is_usable else None
