"""A JupyterLab for Galata, on loopback. It has no authentication: use it for nothing else."""

import json
import os
import sys
from pathlib import Path

from jupyterlab.galata import configure_jupyter_server

c = get_config()  # noqa: F821
configure_jupyter_server(c)
c.ServerApp.ip = "127.0.0.1"
c.ServerApp.port = int(os.environ["SEAL_TEST_PORT"])
c.ServerApp.allow_root = True
c.JupyterNotebookApp.expose_app_in_browser = True
c.LabApp.news_url = None
c.LabApp.check_for_updates_class = "jupyterlab.NeverCheckForUpdate"
c.LabApp.extension_manager = "readonly"
c.FileContentsManager.delete_to_trash = False


def add_kernel(name, python, *import_paths):
    path = Path(os.environ["JUPYTER_DATA_DIR"], "kernels", name, "kernel.json")
    path.parent.mkdir(parents=True, exist_ok=True)
    specification = {
        "argv": [python, "-m", "ipykernel_launcher", "-f", "{connection_file}"],
        "display_name": name,
        "language": "python",
        "env": {"PYTHONPATH": os.pathsep.join(import_paths)},
    }
    path.write_text(json.dumps(specification))


add_kernel(
    "ipykernel6", sys.executable, str(Path(sys.prefix, "ipykernel6")), os.environ["PYTHONPATH"]
)

if installed := os.environ.get("SEAL_TEST_INSTALLED"):
    add_kernel("installed", installed)
    c.LabApp.labextensions_path = [str(Path(installed).parents[1] / "share/jupyter/labextensions")]
