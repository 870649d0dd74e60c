import pyarrow as pa
import pytest

import parquet_seal as seal


def people(rows=1000):
    return pa.table(
        {
            "id": pa.array(range(rows), pa.int64()),
            "name": [f"name-{row % 50}" for row in range(rows)],
            "ssn": [f"ssn-{row:09}" if row % 7 else None for row in range(rows)],
            "card": [row * 1.5 for row in range(rows)],
        }
    )


def states(report):
    return {".".join(column["path"]): column["state"] for column in report.columns}


def flip(path, offset):
    content = bytearray(path.read_bytes())
    content[offset] ^= 1
    path.write_bytes(content)


def sidecar(path):
    return path.with_name(f"_KEY_MATERIAL_FOR_{path.name}.json")


def snapshot(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def code_of(call, *arguments, **options):
    with pytest.raises(seal.SealError) as caught:
        call(*arguments, **options)
    return caught.value.code
