"""Tells outputs and inspectors what a later call found, so that none shows what is untrue."""

from typing import Protocol
from weakref import WeakSet

from .._engine.protocol import Frame, Json
from .._engine.server_paths import on_server
from .._engine.tab import Tab


class Watcher(Protocol):
    def learn(self, name: str, news: Json) -> None: ...


#: The widgets that show a file now.
watchers: WeakSet[Watcher] = WeakSet()


def kernel_path(name: str) -> Json:
    return {"name": name, "onServer": on_server(name)}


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
