"""Random frames, operations, storages and failures: no marker shows, and no committed row is lost.

`SEAL_SEEDS=first:last` runs other seeds.
"""

import itertools
import os
import random
import traceback
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import dask.dataframe as dd
import duckdb
import pandas as pd
import pyarrow as pa
import pytest
from support.engine import kill_engine
from support.keys import READ
from support.markers import INTEGER, MARKER, NUMBER, exposes
from support.storages import KINDS, contents

import parquet_seal as seal
from parquet_seal._storage import store

SEEDS = range(*map(int, os.environ.get("SEAL_SEEDS", "0:18").split(":")))
SECRETS = {
    "text": lambda rows: [f"{MARKER}{row}" for row in rows],
    "number": lambda rows: [NUMBER] * len(rows),
    "range": lambda rows: range(INTEGER, INTEGER + len(rows)),
    "labels": lambda rows: pd.Categorical(["a"] * len(rows), ["a", MARKER], ordered=True),
    "list": lambda rows: [[MARKER]] * len(rows),
    "struct": lambda rows: [{"a": MARKER, "b": [NUMBER]}] * len(rows),
}
STEPS = [
    (store.NewFile, "write"),
    (store.NewFile, "commit"),
    (store.OpenFile, "read"),
    (store.OpenFile, "read_into"),
    (store.Store, "create"),
    (store.Store, "remove"),
    (store.Store, "listing"),
]


def random_frame(chance):
    rows = chance.sample(range(10**6), chance.randint(1, 12))
    kind = chance.choice(list(SECRETS))
    frame = pd.DataFrame(
        {"id": rows, "p": chance.choices(["007", "7"], k=len(rows)), "secret": SECRETS[kind](rows)}
    )
    frame.attrs = chance.choice([{}, {"largest": MARKER}])
    if kind not in ("list", "struct") and chance.random() < 0.6:
        frame = frame.set_index("secret", drop=False).rename_axis(chance.choice(["secret", None]))
        frame = frame.set_index("id", drop=False, append=True) if chance.random() < 0.3 else frame
    return frame


@contextmanager
def one_failure(chance, monkeypatch):
    """At one of the coming steps the storage fails, the user interrupts, or the engine dies."""
    steps_left = chance.randint(0, 25) if chance.random() < 0.5 else -1
    failure = chance.choice([seal.StorageError("Injected."), KeyboardInterrupt(), None])

    def failing(method):
        def step(*arguments):
            nonlocal steps_left
            steps_left -= 1
            if steps_left == -1:
                if failure:
                    raise failure
                kill_engine()
            return method(*arguments)

        return step

    with monkeypatch.context() as patch:
        for owner, name in STEPS:
            patch.setattr(owner, name, failing(getattr(owner, name)))
        yield


class Lake:
    """Some tables in one storage, and the rows that each has been told to hold."""

    def __init__(self, chance, filesystem, root):
        self.chance, self.filesystem, self.root = chance, filesystem, root
        self.tables = {}

    def plan(self):
        either = [False, True]
        return {
            **READ,
            "footer.key": "k1",
            "column.keys": "k2:secret",
            "plaintext.footer": self.chance.choice(either),
            "key.material.store.internally": self.chance.choice(either),
        }

    def call(self, function, *arguments, **options):
        return function(*arguments, filesystem=self.filesystem, **options)

    def rows(self, name):
        frame = self.call(seal.read, name, READ)
        return {(row.id, row.p, str(row.secret)) for row in frame.itertuples()}

    def operation(self):
        """A call, the table that it changes, and the rows that it is to leave there."""
        chance, plan = self.chance, self.plan()
        name = chance.choice([*self.tables, f"{self.root}/{chance.choice('fd')}{chance.random()}"])
        is_folder = name.rpartition("/")[2].startswith("d")
        if name not in self.tables or chance.random() < 0.3:
            frame = random_frame(chance)
            by = chance.choice(["p", "p", "p", "secret"]) if is_folder else None
            options = {"partition_by": by, "overwrite": True, "compression": "none"}
            ids = set(frame["id"])
            return lambda: self.call(seal.write, frame, name, plan, **options), name, ids
        ids = {row[0] for row in self.tables[name]}
        if chance.random() < 0.3:
            same = {**plan, "new.key.list": plan["key.list"]}
            return lambda: self.call(seal.rotate, name, same, rewrite_footers=True), name, ids
        target = chance.choice([name, f"{name}-copy{chance.random()}"])
        plan |= chance.choice([{}, {}, {"column.keys": "k2:id", "seal.strict": True}])
        return lambda: self.call(seal.encrypt_file, name, target, plan), target, ids


@pytest.mark.parametrize("seed", SEEDS)
def test_nothing_leaks_and_nothing_is_lost(storages, tmp_path, monkeypatch, capfd, seed):
    chance = random.Random(seed)
    filesystem, root = storages.new(KINDS[seed % len(KINDS)], tmp_path)
    lake, shown = Lake(chance, filesystem, root), []
    for _ in range(8):
        call, name, ids = lake.operation()
        before = lake.tables.pop(name, set())
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                with one_failure(chance, monkeypatch):
                    result = call()
            except (seal.SealError, KeyboardInterrupt) as error:
                shown += traceback.format_exception(error)
                assert_survived(lake, name, before, ids)
            else:
                shown += [repr(result), str(result), str(result.to_dict())]
                lake.tables[name] = lake.rows(name)
                assert {row[0] for row in lake.tables[name]} == ids
            assert {name: lake.rows(name) for name in lake.tables} == lake.tables
        shown += [str(warning.message) for warning in caught]
        stored = contents(filesystem, root) | contents(None, str(tmp_path))
        assert [name for name, data in stored.items() if exposes(name.encode() + data)] == []
    assert not exposes("".join([*shown, *capfd.readouterr()]).encode())


def assert_survived(lake, name, before, ids):
    """After a failure a table has all its old rows or all its new ones, and perhaps both."""
    if not before:
        return
    found = set()
    for part, data in contents(lake.filesystem, lake.root).items():
        if data and f"{part}/".startswith(f"{name}/") and part.rpartition("/")[2][0] not in "._":
            found |= set(lake.call(seal.read, part, READ)["id"])
    assert found >= {row[0] for row in before} or found >= ids


def with_duckdb(frame, lake, option):
    with duckdb.connect() as db:
        db.register_filesystem(seal.SealFileSystem())
        db.register("frame", pa.Table.from_pandas(frame, preserve_index=False))
        db.execute(f"copy frame to 'seal://{lake}' (format parquet, partition_by p, {option})")


ADDING = [
    lambda frame, lake: frame.to_parquet(f"seal://{lake}", partition_cols=["p"], index=False),
    lambda frame, lake: with_duckdb(frame, lake, "append"),
    lambda frame, lake: seal.write(frame, lake, partition_by="p", append=True, index=False),
]
REPLACING = [
    lambda frame, lake: seal.write(frame, lake, partition_by="p", overwrite=True, index=False),
    lambda frame, lake: dd.from_pandas(frame, 2).to_parquet(
        f"seal://{lake}", partition_on="p", overwrite=True, write_index=False
    ),
]


@pytest.mark.parametrize("seed", SEEDS[:8])
def test_other_tools_with_links_and_at_once(tmp_path, monkeypatch, seed):
    chance, numbers, filesystem = random.Random(seed), itertools.count(), seal.SealFileSystem()
    monkeypatch.chdir(tmp_path)
    is_internal = {"key.material.store.internally": chance.random() < 0.5}
    seal.configure({**READ, "footer.key": "k1", "column.keys": "k2:secret", **is_internal})

    def new_frame(*partitions):
        ids = [next(numbers) for _ in range(4)]
        secrets = [f"{MARKER}{id}" for id in ids]
        return pd.DataFrame({"id": ids, "secret": secrets, "p": chance.choices(partitions, k=4)})

    def ids_in(name):
        return sorted(seal.read(name, columns=["id"])["id"])

    archived, first = new_frame("old"), new_frame("a")
    seal.write(archived, "archive", partition_by="p")
    seal.write(first, "lake", partition_by="p")
    Path("lake/p=old").symlink_to("../archive/p=old")
    Path("alias").symlink_to("lake")
    expected = [*archived["id"], *first["id"]]
    for _ in range(5):
        step, frames = chance.random(), [new_frame("a", "b") for _ in range(3)]
        part = chance.choice(filesystem.glob("lake/p=[ab]/*"))
        if step < 0.4:
            jobs = [(chance.choice(ADDING), f, chance.choice(["lake", "alias"])) for f in frames]
            with ThreadPoolExecutor(3) as pool:
                list(pool.map(lambda job: job[0](*job[1:]), jobs))
            expected += [id for frame in frames for id in frame["id"]]
        elif step < 0.55:
            chance.choice(REPLACING)(frames[0], "lake")
            expected = list(frames[0]["id"])
        elif step < 0.75:
            other = part.replace("lake", "alias", 1)
            filesystem.mv(other, chance.choice([part, f"{part}.{next(numbers)}.parquet"]))
        else:
            narrow = {"column.keys": "k2:id", "seal.strict": True}
            frame = chance.choice([frames[0], frames[0].assign(again=frames[0]["secret"])])
            with pytest.raises(seal.ConfigError, match="PLAINTEXT"):
                frame.drop(columns="p").to_parquet(
                    f"seal://{part}",
                    storage_options={
                        "properties": {"seal.strict": True} if "again" in frame else narrow
                    },
                )
        assert ids_in("lake") == sorted(expected)
        assert ids_in("archive") == sorted(archived["id"])
        stored = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
        assert [path for path, data in stored.items() if exposes(bytes(path) + data)] == []
