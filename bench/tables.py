"""The tables. In each, every second column is encrypted."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

MIXED_ROWS = 3_500_000


def mixed(rows: int = MIXED_ROWS) -> pa.Table:
    """Pairs of ids, floats, distinct strings, repeated strings and times: 200 MB as Parquet."""
    random = np.random.default_rng(0)

    def text(high: int) -> pa.Array:
        return pc.binary_join_element_wise(
            "x", pa.array(random.integers(0, high, rows)).cast(pa.string()), "-"
        )

    kinds: dict[str, Callable[[], Any]] = {
        "id": lambda: random.integers(0, 10**9, rows),
        "amount": lambda: random.random(rows),
        "account": lambda: text(10**9),
        "city": lambda: text(500),
        "time": lambda: pa.array(np.cumsum(random.integers(0, 10**4, rows))).cast(
            pa.timestamp("ms")
        ),
    }
    return pa.table({f"{name}_{twin}": make() for name, make in kinds.items() for twin in "ab"})


def wide() -> pa.Table:
    random = np.random.default_rng(0)
    return pa.table({f"c{column}": random.random(10_000) for column in range(2000)})


@dataclass(frozen=True)
class Case:
    make: Callable[[], pa.Table]
    #: How pyarrow lays out the files that are encrypted, verified and read.
    layout: dict[str, Any] = field(default_factory=dict)
    rounds: int = 7
    #: A tenth of the table. It is timed in the same rounds, as a machine's speed drifts.
    tenth: Callable[[], pa.Table] | None = None


CASES = {
    "mixed": Case(mixed),
    "large": Case(lambda: pa.concat_tables([mixed()] * 10), rounds=3, tenth=mixed),
    "wide": Case(wide),
    "tiny-pages": Case(lambda: mixed(1_000_000), {"data_page_size": 1024, "write_batch_size": 128}),
}
