"""Between this kernel's paths and the Jupyter server's, the only ones that a tab knows."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from .._shell import shell
from .tab import notebook_place


@cache
def _folders() -> list[tuple[Path, Path]]:
    """The kernel's first folder and the server's root, each on this disk and on the server.

    Found once, as a kernel stays behind when its notebook moves.
    """
    place = notebook_place()
    start = Path(getattr(shell(), "starting_dir", "")).absolute()
    name = Path(place.get("start", ""))
    with suppress(OSError, RuntimeError, ValueError):
        if place.get("root"):
            root = Path(place["root"]).expanduser().resolve()
            if (root / name).resolve() != start.resolve():
                name = start.resolve().relative_to(root)
            return [(start, name), (root, Path())]
    # The root is not told, or is on another machine: take the folders above to be alike.
    return [(start, name), (Path(os.path.normpath(start / ("../" * len(name.parts)))), Path())]


def on_server(path: str) -> str | None:
    plain = Path(os.path.normpath(path))
    for here, there in _folders():
        if plain.is_relative_to(here):
            return "/".join((there / plain.relative_to(here)).parts)
    return None


def in_kernel(path: str) -> Path:
    here, there = next(pair for pair in _folders() if Path(path).is_relative_to(pair[1]))
    return here / Path(path).relative_to(there)


def from_notebook(server_path: str | None) -> str | None:
    """What a notebook stores, so that it can be copied along with its files."""
    if server_path is None:
        return None
    folder = notebook_place().get("folder", "")
    return Path(os.path.relpath(f"/{server_path}", f"/{folder}")).as_posix()
