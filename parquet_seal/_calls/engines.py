"""Which engine serves a call: the one in the browser tab, or the kernel's."""

from collections.abc import Callable

from .._engine.protocol import Json
from .._engine.tab import Tab
from .._engine.tab_line import NO_ANSWER
from ..errors import ConfigError, EngineError

#: Up to this size `auto` takes the browser. `docs/performance.md` has the measurement.
_SMALL_JOB_BYTES = 4 * 2**20


def takes_browser(tab: Tab | None, route: Json, size: Callable[[], float]) -> bool:
    if not (tab and tab.connection):
        if route["engine"] == "browser":
            raise ConfigError(
                "seal.engine is browser, but no JupyterLab tab with parquet-seal is attached "
                "to this cell. Set seal.engine=auto, or run the cell from such a tab."
            )
        return False
    # A direct key cannot be wrapped for the kernel, so the work must go to the key.
    needs_tab = bool(route["directKeys"] and tab.holder and tab.holder["keyIds"])
    if not (tab.has_answered or needs_tab):
        if route["engine"] == "browser":
            raise EngineError(NO_ANSWER)
        return False
    if route["engine"] != "auto":
        return bool(route["engine"] == "browser")
    return not route["needsKernel"] and (needs_tab or size() <= _SMALL_JOB_BYTES)
