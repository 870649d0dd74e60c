"""Has the core check the footers of some files, and owns them while they are read."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from functools import partial

import pyarrow as pa

from .._calls.call import Call
from .._calls.encrypted import note_columns
from .._engine.protocol import Answer, Data, Json
from .._view.view import View
from ..errors import SealError
from .data_file import BYTES_IN_A_RUN, DataFile
from .decoding import ARROW_DECRYPTS
from .stored import StoredFile
from .threads import FILES_AT_ONCE, map_ahead

#: So many files stay open between their footer and their pages. Later ones are opened twice.
_MOST_OPEN_FILES = 128

#: From a file and its whole schema, as a plain file without rows, to the columns that are wanted.
Select = Callable[[StoredFile, Data], Json]


def _end_of(stored: StoredFile) -> Answer | SealError:
    try:
        return stored.end()
    except SealError as error:
        return error


class Opener:
    def __init__(
        self,
        call: Call,
        *,
        shows_progress: bool = False,
        takes_all: bool = False,
        for_polars: bool = False,
    ) -> None:
        """With `takes_all`, every row of the files will be read, and kept."""
        self.call, self._shows_progress, self._for_polars = call, shows_progress, for_polars
        self._open: set[DataFile] = set()
        threads = FILES_AT_ONCE if call.places.is_distant else pa.cpu_count()
        self._ahead = ThreadPoolExecutor(threads, "parquet-seal") if takes_all else None

    def __enter__(self) -> "Opener":
        return self

    def __exit__(self, *_: object) -> None:
        if self._ahead:
            self._ahead.shutdown(wait=False, cancel_futures=True)
        for file in list(self._open):
            self.close(file)

    def on_progress(self, fraction: float | None) -> None:
        if self._shows_progress:
            self.call.progress.update(fraction)

    def close(self, file: DataFile) -> None:
        if file in self._open:
            self._open.remove(file)
            file.close()

    def open(
        self, wanted: Sequence[tuple[StoredFile, Json]], select: Select | None = None
    ) -> list[DataFile]:
        """Each file comes with its options for `src/engine/opening.ts`."""
        stored = [file for file, _ in wanted]
        requests = [{**options, "path": file.name} for file, options in wanted]
        files: dict[int, DataFile] = {}
        # The core asks for them in this order.
        ends = map_ahead(_end_of, stored, FILES_AT_ONCE if self.call.places.is_distant else 0)

        def end(_params: Json, _data: Data) -> Answer:
            if isinstance(found := next(ends), SealError):
                raise found
            return found

        def choose(params: Json, schema_file: Data) -> Answer:
            choice = select(stored[params["index"]], schema_file) if select else {}
            requests[params["index"]] |= choice
            return choice, b""

        def ahead(params: Json, _data: Data) -> Answer:
            self._start(partial(stored[params["index"]].foresee, params["chunks"]))
            return None, b""

        def done(opened: Json, data: Data) -> Answer:
            index = opened["index"]
            note_columns(self.call, opened["encrypted"])
            view = View(self.call, requests[index], opened["id"])
            files[index] = DataFile(stored[index], view, opened, data, self._for_polars)
            self._open.add(files[index])
            is_kept = self._ahead and stored[index].came_whole
            if len(self._open) > _MOST_OPEN_FILES and not is_kept:
                stored[index].lease.drop()
            elif len(stored) > 1:
                self._start(files[index].read_ahead)
            self.on_progress(None)
            return None, b""

        takes_one_whole = self._ahead and ARROW_DECRYPTS and not select and len(stored) == 1
        arguments = {
            "files": requests,
            "select": bool(select),
            "decrypts": ARROW_DECRYPTS,
            "aheadBytes": BYTES_IN_A_RUN if takes_one_whole else None,
        }
        handlers = {"open.end": end, "open.select": choose, "open.ahead": ahead, "open.done": done}
        with ExitStack() as holding, closing(ends):
            for file in stored:
                holding.enter_context(file.lease)
            if stored:
                with self.call.start("open", arguments, handlers) as job:
                    job.finish()
        return [files[index] for index in range(len(stored))]

    def reopen(
        self, files: Sequence[DataFile], columns: Sequence[object], **more: object
    ) -> list[DataFile]:
        """The same files, for these columns. What was skipped stays so, and nothing else is."""

        def options(file: DataFile) -> Json:
            known = file.view.request
            without = [*known.get("without", []), *file.left_out]
            choice = {"columns": columns, "required": columns, "without": without}
            return {**known, **choice, "mayLackColumns": True, **more}

        return self.open([(file.stored.anew(), options(file)) for file in files])

    def _start(self, early_work: Callable[[Executor], None]) -> None:
        # Once the main thread has ended, no pool takes work.
        with suppress(RuntimeError):
            if self._ahead:
                early_work(self._ahead)
