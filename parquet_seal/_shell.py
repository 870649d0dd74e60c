"""The IPython shell and kernel that we may be running in. IPython is never imported for that."""

import sys
from typing import Any


def shell() -> Any:
    ipython = sys.modules.get("IPython")
    return ipython and ipython.get_ipython()


def kernel() -> Any:
    """ipykernel's kernel; None under any other."""
    found = getattr(shell(), "kernel", None)
    return found if hasattr(found, "control_handlers") else None


def current_request() -> dict[str, Any]:
    """The execute request that the kernel is serving; empty outside a kernel."""
    return dict(found.get_parent("shell")) if (found := kernel()) else {}
