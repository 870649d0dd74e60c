"""A pytest plugin that sends pandas' own Parquet tests through `seal.write` and `seal.read`."""

from pandas.io.parquet import PyArrowImpl

import parquet_seal as seal

from .keys import READ, UNIFORM


def write(_, frame, path, compression="snappy", index=None, partition_cols=None, **options):
    options.pop("storage_options", None)
    # A uniform key allows no partitions.
    others = [str(c) for c in frame.columns if c not in (partition_cols or [])]
    by_column = {**READ, "footer.key": "k1", "column.keys": {"k2": others}}
    seal.write(
        frame,
        path,
        by_column if partition_cols else UNIFORM,
        compression=compression,
        index=index,
        partition_by=partition_cols,
        **options,
    )


def read(_, path, dtype_backend=None, storage_options=None, **options):
    backend = dtype_backend if isinstance(dtype_backend, str) else None
    return seal.read(path, READ, dtype_backend=backend, **options)


PyArrowImpl.write, PyArrowImpl.read = write, read
