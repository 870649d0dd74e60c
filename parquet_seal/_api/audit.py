"""Whether a folder is safe to commit, share or upload."""

import copy
import math
from typing import Any

from .._calls.call import Call
from .._calls.settings import Properties
from .._engine.protocol import Json
from .._storage.places import PathLike, Places


class Audit:
    """What `audit` found. It holds no key, and no value of any column."""

    def __init__(self, data: Json) -> None:
        self._data = dict(data)
        self._text, self._page, self._fragment = (
            str(self._data.pop(form)) for form in ("text", "html", "fragment")
        )

    @property
    def ok(self) -> bool:
        """False for a copy, a breach of policy, a missing key or a limit."""
        return bool(self._data["ok"])

    @property
    def findings(self) -> list[Json]:
        """Each one's `kind`, `path`, `places`, `message` and `remedy`."""
        return copy.deepcopy(list(self._data["findings"]))

    def to_dict(self) -> Json:
        """The whole audit, as the command's `--json` prints it, and the engine that made it."""
        return copy.deepcopy(self._data)

    def to_html(self) -> str:
        """One page for a reviewer, which loads and runs nothing."""
        return self._page

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return self._fragment


def audit(
    path: PathLike = ".", properties: Properties | None = None, *, filesystem: Any = None
) -> Audit:
    """Search a folder for the values of its encrypted columns, and check it against the policy.

    The result's `ok` has the outcome. It says where a value stands, and never shows one.
    """
    places = Places(path, filesystem=filesystem)
    # Every file is read, so `auto` sends them to the tab only for a key that is there alone.
    with Call(properties, places, lambda: math.inf) as call:
        return Audit({**call.run("audit", path=places.names[0]), "engine": call.engine.name})
