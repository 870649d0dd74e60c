"""A magic's line, split into words.

IPython's own expansion comes before splitting, so that a path with spaces falls apart, and it
leaves an unknown `{name}` in place without a word. Here a variable is always one word, or an error.
"""

import argparse
import itertools
import json
import re
from collections.abc import Mapping
from typing import Any, NoReturn, cast

from .._calls.settings import parse
from .._engine.protocol import Json
from ..errors import ConfigError

_VARIABLE = r"\{([A-Za-z_][^{}]*)\}"
_QUOTED = r"\"([^\"]*)\"|'([^']*)'|\u201c([^\u201d]*)\u201d"
_JSON = r"(?<==)\{\s*\".*?\}(?=\s|$)"
_WORD = re.compile(rf"(?:{_JSON}|{_VARIABLE}|{_QUOTED}|[^\s\"'\u201c])+|(?P<stray>\S)")
_PIECE = re.compile(rf"{_JSON}|{_VARIABLE}|{_QUOTED}|\$([A-Za-z_]\w*)")


def evaluate(expression: str, namespace: dict[str, Any]) -> Any:
    try:
        return eval(expression, namespace)
    except Exception as error:  # noqa: BLE001
        is_name = isinstance(error, NameError)
        reason = str(error) if is_name else f"evaluating it raised {type(error).__name__}"
        raise ConfigError(f"A variable of the magic cannot be used: {reason}.") from None


def _as_text(value: object) -> str:
    if isinstance(value, Mapping):
        return json.dumps(dict(value), default=list)
    is_names = isinstance(value, list | tuple) and all(isinstance(item, str) for item in value)
    return ",".join(cast(list[str], value)) if is_names else str(value)


def expand(text: str, namespace: dict[str, Any]) -> str:
    return re.sub(_VARIABLE, lambda match: _as_text(evaluate(match[1], namespace)), text)


def split(line: str, namespace: dict[str, Any]) -> list[str]:
    """Backslashes are ordinary characters, for the sake of Windows paths."""

    def piece(match: re.Match[str]) -> str:
        variable, *quoted, dollar = match.groups()
        if variable or dollar in namespace:
            return _as_text(evaluate(variable or dollar, namespace))
        inner = [text for text in quoted if text is not None]
        return expand(inner[0], namespace) if inner else match[0]

    words = []
    for match in _WORD.finditer(line):
        if match[0].startswith("#"):
            break
        if match["stray"]:
            raise ConfigError("The magic's line has a quote that is not closed.")
        words.append(_PIECE.sub(piece, match[0]))
    return words


class LineParser(argparse.ArgumentParser):
    """Operands, options, and then any number of `name=value` properties."""

    def __init__(self, magic: str, *operands: str) -> None:
        super().__init__(prog=f"%{magic}", add_help=False, allow_abbrev=False)
        self._optional_values: dict[str, str] = {}
        for operand in operands:
            self.add_argument(operand)
        self.add_argument("assignments", nargs="*", default=[], metavar="name=value")

    def flags(self, *names: str) -> "LineParser":
        for name in names:
            self.add_argument(name, action="store_true")
        return self

    def flag_or_value(self, name: str, value: str) -> "LineParser":
        """A flag that may be followed by this one value, and takes no other word for it."""
        self.add_argument(name, nargs="?", const=True, default=False)
        self._optional_values[name] = value
        return self

    def parse_line(self, line: str, namespace: dict[str, Any]) -> tuple[argparse.Namespace, Json]:
        words = split(line, namespace)
        for name, value in self._optional_values.items():
            if name in words and (name, value) not in itertools.pairwise(words):
                # At the end, no path follows that it could swallow.
                words.sort(key=name.__eq__)
        arguments = self.parse_intermixed_args(words)
        return arguments, parse(assignments=arguments.assignments, typed=line)

    def error(self, message: str) -> NoReturn:
        if message.startswith("unrecognized"):
            # The words themselves may hold a key.
            options = re.findall(r"(?<= )--?[a-z-]+(?=[ =]|$)", message)
            message = f"unknown option {' '.join(options)}".rstrip()
        raise ConfigError(f"{self.prog}: {message}. See {self.prog}? for its use.")
