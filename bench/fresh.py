"""One job in a new process: `python -m bench.fresh JOB FOLDER` prints its times and peak memory."""

import json
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO

import psutil
import pyarrow as pa
import pyarrow.parquet as pq

import parquet_seal as seal

MIB = 2**20


def peak_memory(job: Callable[[], object]) -> tuple[float, float]:
    """In MiB, sampled: Node's, and what Python holds beyond what it had before."""
    python, done = psutil.Process(), threading.Event()
    before, peaks = python.memory_info().rss, [0, 0]
    (node,) = python.children()

    def sample() -> None:
        while not done.wait(0.002):
            peaks[:] = map(max, peaks, (node.memory_info().rss, python.memory_info().rss - before))

    sampler = threading.Thread(target=sample)
    sampler.start()
    job()
    done.set()
    sampler.join()
    return peaks[0] / MIB, peaks[1] / MIB


def read_through(file: IO[bytes]) -> None:
    while file.read(8 * MIB):
        pass


def main(name: str, folder: Path) -> dict[str, float]:
    plain, sealed, output = (folder / part for part in ("plain", "sealed", "output"))
    properties = json.loads((folder / "properties").read_text())
    table = pq.ParquetFile(plain).read() if name == "write" else None
    output.unlink(missing_ok=True)
    pa.default_memory_pool().release_unused()
    jobs: dict[str, Callable[[], object]] = {
        "encrypt": lambda: seal.encrypt_file(plain, output, properties),
        "decrypt": lambda: seal.decrypt_file(sealed, output, properties),
        "verify": lambda: seal.verify(sealed, properties),
        "write": lambda: seal.write(table, output, properties),
        "read": lambda: seal.read(sealed, properties, output="arrow"),
        "batches": lambda: sum(map(len, seal.iter_batches(sealed, properties))),
        "view": lambda: read_through(seal.SealFileSystem(properties).open(str(sealed))),
    }
    if name != "first call":
        seal.configure({})
        return dict(zip(("node", "python"), peak_memory(jobs[name]), strict=True))
    times = [time.perf_counter()]
    for _ in range(2):
        jobs["encrypt"]()
        times.append(time.perf_counter())
    return {"first": times[1] - times[0], "second": times[2] - times[1]}


if __name__ == "__main__":
    print(json.dumps(main(sys.argv[1], Path(sys.argv[2]))))
