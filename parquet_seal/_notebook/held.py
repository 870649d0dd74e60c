"""The frames inside any other object, which its own `repr` may print."""

import gc
import re
import sys
from collections import deque
from collections.abc import Iterator
from html import unescape
from itertools import islice
from types import FrameType, FunctionType, ModuleType
from typing import Any

from .._tables.frames import is_instance

_FRAMES = {
    "pandas": ("DataFrame", "Series", "Index"),
    "polars": ("DataFrame", "Series"),
    "pyarrow": ("Table", "RecordBatch", "ChunkedArray", "Array"),
}
#: They hold nothing, or lead to the whole program.
_ENDS = (str, bytes, int, float, type, ModuleType, FunctionType, FrameType)
_MOST_OBJECTS = 5000
#: A shorter word may stand in an output by chance, so it counts only with its whole line.
_TELLING_LENGTH = 5


def held_frames(holder: Any) -> Iterator[Any]:
    """The nearest first. It asks the garbage collector, and so runs none of the holder's code."""
    frames = tuple(
        getattr(sys.modules[module], name)
        for module, names in _FRAMES.items()
        if module in sys.modules
        for name in names
    )
    waiting, seen = deque([holder]), {id(holder)}
    while waiting:
        one = waiting.popleft()
        if issubclass(type(one), frames):
            yield from [] if one is holder else [one]
            continue
        # The collector does not look into NumPy's arrays.
        is_array = is_instance(one, "numpy", "ndarray") and one.dtype == object
        for member in islice(one.flat if is_array else gc.get_referents(one), _MOST_OBJECTS):
            is_new = id(member) not in seen and not issubclass(type(member), _ENDS)
            if is_new and len(seen) < _MOST_OBJECTS:
                seen.add(id(member))
                waiting.append(member)


def _words(text: str) -> str:
    return " ".join(["", *re.findall(r"\w+", text), ""])


def _marks(frame: Any) -> set[str]:
    lines = {_words(line) for line in repr(frame).splitlines()}
    words = {word for line in lines for word in line.split() if len(word) >= _TELLING_LENGTH}
    return {line for line in lines if line.strip()} | set(map(_words, words))


def prints(text: str, frame: Any, twin: Any) -> bool:
    """Whether a text, or HTML, has a line or a word of the frame's that its twin lacks."""
    shown = _words(f"{text} {unescape(re.sub(r'<[^<>]*>', ' ', text))}")
    kept = _words(repr(twin))
    return any(mark in shown and mark not in kept for mark in _marks(frame))
