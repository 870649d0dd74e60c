"""Work on several threads, with the results in order."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

import pyarrow as pa

_MOST_THREADS = 8
#: Enough to hide a distant store's delay.
FILES_AT_ONCE = 16

Item = TypeVar("Item")
Result = TypeVar("Result")


def map_ahead(
    work: Callable[[Item], Result],
    items: Iterable[Item],
    threads: int | None = None,
    settles: bool = False,
) -> Generator[Result, None, None]:
    """Like `map`. It takes only as many items ahead as it has threads, which bounds memory.

    With `settles`, no work is under way once it has ended, by an error or otherwise.
    """
    if threads == 0:
        yield from map(work, items)
        return
    threads = threads or min(_MOST_THREADS, pa.cpu_count())
    pending: deque[Callable[[], Result]] = deque()
    pool = ThreadPoolExecutor(threads, "parquet-seal")
    try:
        for item in items:
            try:
                pending.append(pool.submit(work, item).result)
            except RuntimeError:
                # Once the main thread has ended, no pool takes work.
                pending.append(partial(work, item))
            if len(pending) > threads:
                yield pending.popleft()()
        while pending:
            yield pending.popleft()()
    finally:
        pool.shutdown(wait=settles, cancel_futures=True)
