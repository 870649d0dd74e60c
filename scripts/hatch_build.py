"""Builds the JavaScript that the Python package ships."""

import os
import shutil
import subprocess
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class JavaScriptHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        # An sdist carries its bundles, and our own scripts have just made them. Any other
        # checkout is built afresh, so that a stale bundle is never shipped.
        if (root / "PKG-INFO").exists() or os.environ.get("PARQUET_SEAL_BUILT"):
            return
        npm = shutil.which("npm") or "npm"
        if not (root / "node_modules").exists():
            subprocess.run([npm, "ci", "--ignore-scripts"], cwd=root, check=True)
        subprocess.run([npm, "run", "build"], cwd=root, check=True)
