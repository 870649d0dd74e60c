"""A progress bar that appears once work has lasted a moment, and leaves nothing behind."""

import sys
import time
from typing import Any

from .._shell import current_request

_DELAY_SECONDS = 1.0
_INTERVAL_SECONDS = 0.2
_WIDTH = 30


class ProgressBar:
    def __init__(self) -> None:
        self._due = time.monotonic() + _DELAY_SECONDS
        self._step = (0.0, 1.0)
        self._display: Any = None
        self._is_on_terminal = False

    def begin_step(self, index: float, count: float) -> None:
        """Later updates are about one of `count` equal steps."""
        self._step = (index, count)
        self.update(0)

    def update(self, fraction: float | None) -> None:
        """`None` stands for work of unknown length."""
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + _INTERVAL_SECONDS
        index, count = self._step
        done = None if fraction is None else min(1, (index + fraction) / count)
        label = "working" if done is None else f"{done:.0%}"
        if current_request():
            value = "" if done is None else f' value="{done:.3f}"'
            html = f'<progress aria-label="parquet-seal"{value}></progress> {label}'
            self._show({"text/html": html, "text/plain": label})
        elif sys.stderr and sys.stderr.isatty():
            self._is_on_terminal = True
            bar = "#" * round(_WIDTH * (done or 0))
            print(f"\r[{bar:<{_WIDTH}}] {label}", end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._display:
            self._show({"text/plain": ""})
        if self._is_on_terminal:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    def _show(self, bundle: dict[str, str]) -> None:
        from IPython.display import display

        if self._display:
            self._display.update(bundle, raw=True)
        else:
            self._display = display(bundle, raw=True, display_id=True)
