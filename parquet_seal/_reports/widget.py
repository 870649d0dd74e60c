"""The inspector as an anywidget. A notebook may store its state: a loader and a summary."""

import math
import time
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from .._calls.news import watchers
from .._calls.subject import Subject
from .._engine.bundle import bundled
from .._engine.protocol import Json
from .._version import __version__
from .serving import ViewServer

_ANSWER_AGAIN_SECONDS = 3


class Inspector(anywidget.AnyWidget):
    _esm = Path(__file__).with_name("loader.js").read_text("utf-8")
    #: Shown until the kernel answers.
    summary = traitlets.Unicode().tag(sync=True)

    def __init__(self, subject: Subject, summary: str, news: Json, tab: str = "columns") -> None:
        super().__init__(summary=summary)
        self._greeting = {"path": subject.name, "news": news, "tab": tab, "version": __version__}
        self._server = ViewServer(self.send, lambda _: (subject, subject.name))
        self._answered: dict[str, float] = {}
        self._path = subject.name
        self.on_msg(self._on_message)
        watchers.add(self)

    def learn(self, name: str, news: Json) -> None:
        """Pass on what a later call found out, or changed."""
        names = sorted([f"{name}/", f"{self._path}/"], key=len)
        if self._answered and names[1].startswith(names[0]):
            self.send({"job": "", "kind": "learned", "path": name, "news": news})

    def __repr__(self) -> str:
        return str(self.summary)

    def _on_message(self, _widget: Any, message: Json, _buffers: Any) -> None:
        if message["kind"] != "greet":
            self._server.receive(message)
            return
        # The greetings that queued behind a long cell all arrive at once, and need one answer.
        job, now = message["job"], time.monotonic()
        if now - self._answered.get(job, -math.inf) > _ANSWER_AGAIN_SECONDS:
            self._answered[job] = now
            code = [] if __version__ in message["has"] else [bundled("widget.js").read_bytes()]
            style = bundled("widget.css").read_text("utf-8")
            self.send({**self._greeting, "job": job, "style": style}, code)
