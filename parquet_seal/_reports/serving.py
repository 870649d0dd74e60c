"""The kernel as the inspector's backend. `src/views/kernel-jobs.ts` is the other end.

The engine does the work here, so master keys and tokens never leave the kernel.
"""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from .._calls.call import Call
from .._calls.subject import Subject
from .._engine.protocol import Json
from .._shell import kernel
from ..errors import ConfigError, EngineError, SealError

#: Each operation that a front end may ask for, and its options. None of them writes.
_OPERATIONS = {
    "inspect": (),
    "verify": (),
    "survey": (),
    "rawFooter": (),
    "folder": ("checksPages",),
    "legacy": ("columns",),
    "pages": ("rowGroup", "column"),
    "preview": ("names", "start", "end"),
    "tamper": ("offset",),
}


def _run(
    subject: Subject, root: str, request: Json, on_progress: Callable[[float], None]
) -> object:
    """`root` is the front end's name for the subject, beyond which it may ask for nothing."""
    operation, path = request["operation"], request["path"]
    below = path.removeprefix(root)
    is_inside = f"{path}/".startswith(f"{root}/") and ".." not in below.replace("\\", "/").split(
        "/"
    )
    if operation not in _OPERATIONS or not is_inside:
        raise ConfigError("The kernel does not serve this request.")
    options = {n: v for n, v in request["options"].items() if n in _OPERATIONS[operation]}
    # Here a plain file is to be shown, not refused.
    properties = {**subject.properties, "seal.require.encryption": False}
    if request.get("prefix"):
        properties["seal.aad.prefix"] = request["prefix"]
    with Call(properties, subject.places, None, on_progress) as call:
        result = call.run(operation, path=subject.name + below, **options)
    # A folder's problems name their files.
    for problem in result["report"]["problems"] if operation == "folder" else []:
        if "file" in problem:
            problem["file"] = root + problem["file"].removeprefix(subject.name)
    return result


class ViewServer:
    def __init__(
        self,
        send: Callable[[Json], None],
        find: Callable[[Json], tuple[Subject, str]],
        context: Callable[[], AbstractContextManager[None]] = nullcontext,
    ) -> None:
        """`find` gives a request's subject, and the front end's name for it."""
        self._send, self._find, self._context = send, find, context
        self._running: set[str] = set()

    def receive(self, message: Json) -> None:
        job = message["job"]
        if message["kind"] == "stop":
            self._running.discard(job)
        elif message["kind"] == "serve":
            self._running.add(job)
            self._send({"job": job, "kind": "serving"})
            # Other hosts, such as marimo, take messages only from their own threads.
            if kernel():
                threading.Thread(target=self._serve, args=[message], daemon=True).start()
            else:
                self._serve(message)

    def _serve(self, message: Json) -> None:
        job, request = message["job"], message["request"]

        def on_progress(fraction: float) -> None:
            if job not in self._running:
                raise EngineError("The job was cancelled.", "cancelled")
            self._send({"job": job, "kind": "serving", "fraction": fraction})

        try:
            with self._context():
                outcome = {"value": _run(*self._find(request), request, on_progress)}
        except SealError as error:
            outcome = {"error": {"code": error.code, "message": str(error)}}
        except Exception as error:  # noqa: BLE001
            reason = f"The kernel failed with {type(error).__name__}."
            outcome = {"error": {"code": EngineError.code, "message": reason}}
        self._running.discard(job)
        self._send({"job": job, "kind": "served", **outcome})
