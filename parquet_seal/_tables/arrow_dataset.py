"""A lake as a `pyarrow.dataset`.

Arrow's own scanner reads it, through views. With data keys it would keep them past a Lock,
lose them in a pickle, and name no column in its errors.
"""

from typing import Any

import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.fs

from .._view.handler import ViewHandler
from .lake import Lake


class SealedDataset(ds.FileSystemDataset):  # type: ignore[misc]
    """A pickle has the way to open it again. Its schema may hold values, such as an Enum's."""

    _recipe: Any = None

    def __reduce__(self) -> Any:
        return self._recipe or super().__reduce__()


def as_dataset(lake: Lake, recipe: Any) -> "ds.Dataset":
    views = {part: file.view for part, file in lake.files.items()}
    filesystem, format = pa.fs.PyFileSystem(ViewHandler(list(views.values()))), lake.format
    fragments = [
        format.make_fragment(view.name, filesystem, lake.guarantee(part))
        for part, view in views.items()
    ]
    dataset = SealedDataset(fragments, lake.schema, format, filesystem)
    dataset._recipe = recipe
    return dataset
