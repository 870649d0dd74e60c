"""Arrow's errors, as ours. Its own messages may quote the values at fault."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa

from .._view.view import View
from ..errors import FormatError, SealError

_FAILED_CAST = re.compile(r"Casting from|Integer value|Unsupported cast")


@contextmanager
def decoding(view: View | None = None) -> Iterator[None]:
    try:
        yield
    except SealError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        if view and view.failure:
            raise view.failure from None
        if _FAILED_CAST.search(str(error)):
            raise FormatError(
                "The files have different schemas, and no one type holds all the values of a "
                "column. Read them apart."
            ) from None
        raise FormatError(
            f"The file's data cannot be decoded ({type(error).__name__}): it is damaged in a "
            "part that no check covers. Restore it from a good copy."
        ) from None
