"""Notices a key or a token that was typed into a cell."""

from typing import Any

from .._shell import current_request, shell
from ..errors import warn

#: How much of a secret must stand in a cell for it to count as written there.
_TELLTALE_LENGTH = 20

_warned_about: set[int] = set()


def _cell_source() -> str:
    if code := current_request().get("content", {}).get("code"):
        return str(code)
    history = getattr(shell(), "history_manager", None)
    return str(history.input_hist_raw[-1]) if history else ""


def warn_if_stored(secrets: list[Any], typed: str | None) -> None:
    """Warn once for each secret that stands in the cell itself."""
    standard = str.maketrans("-_", "+/")
    source = (_cell_source() if typed is None else typed).translate(standard)
    texts = [t for s in secrets for t in (s.values() if isinstance(s, dict) else [s])]
    stored = {hash(t) for t in texts if t[:_TELLTALE_LENGTH].translate(standard) in source}
    if stored - _warned_about:
        _warned_about.update(stored)
        warn(
            "This cell holds a key or a token, and the notebook will store it. Give it as "
            "env:NAME or file:PATH instead, or use the key panel."
        )
