"""A fixed set of views, as a file system for pyarrow."""

from collections.abc import Sequence
from typing import Any, NoReturn

import pyarrow as pa
import pyarrow.fs

from .reader import ViewReader
from .view import View


class ViewHandler(pa.fs.FileSystemHandler):  # type: ignore[misc]
    def __init__(self, views: Sequence[View]) -> None:
        self._views = {view.name: view for view in views}

    def get_type_name(self) -> str:
        return "seal"

    def normalize_path(self, path: str) -> str:
        return path

    def get_file_info(self, paths: list[str]) -> list["pa.fs.FileInfo"]:
        return [
            pa.fs.FileInfo(p, pa.fs.FileType.File, size=self._views[p].shape.size) for p in paths
        ]

    def open_input_file(self, path: str) -> "pa.PythonFile":
        return pa.PythonFile(ViewReader(self._views[path]), mode="r")

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise NotImplementedError("A dataset's files can only be read. Use SealFileSystem.")

    open_input_stream = open_input_file
    get_file_info_selector = create_dir = move = copy_file = _refuse
    delete_dir = delete_dir_contents = delete_root_dir_contents = delete_file = _refuse
    open_output_stream = open_append_stream = _refuse
