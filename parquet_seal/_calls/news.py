"""Tells outputs and inspectors what a later call found, so that none shows what is untrue."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Protocol
from weakref import WeakSet

from .._engine.protocol import Frame, Json
from .._engine.tab import Tab
from .._shell import shell


class Watcher(Protocol):
    def learn(self, name: str, news: Json) -> None: ...


#: The widgets that show a file now.
watchers: WeakSet[Watcher] = WeakSet()


def _path_from_notebook(path: str) -> str | None:
    """A kernel starts in its notebook's folder, which is all that the tab can go by."""
    start = getattr(shell(), "starting_dir", None)
    with suppress(ValueError):
        if start and Path(path).is_absolute():
            return Path(os.path.relpath(path, start)).as_posix()
    return None


def kernel_path(name: str) -> Json:
    return {"name": name, "relative": _path_from_notebook(name)}


def news_of(report: Json) -> Json:
    """What a report adds to the views' knowledge of its file: see `src/views/news.ts`."""
    level = report["verdict"]["level"] if "ok" in report else None
    return {"fileId": report["fileId"], "problems": report["problems"], "level": level}


def tell_views(tab: Tab | None, name: str, news: Json) -> None:
    for watcher in list(watchers):
        watcher.learn(name, news)
    if tab and tab.has_answered and tab.connection:
        message = {"job": "", "kind": "learned", "news": news, **kernel_path(name)}
        tab.connection.send(Frame(message))
