import _thread
import os
import resource
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pyarrow as pa
import pytest
from support.arrow_peer import arrow_read
from support.data import flip, people, snapshot
from support.keys import EXTERNAL, KEYS, NEW_KEYS, READ, UNIFORM, WRITE, key_list
from support.servers import installed, wait_until

import parquet_seal as seal
from parquet_seal._engine.node import node

ROTATE = {**READ, "new.key.list": key_list(NEW_KEYS)}
COMMANDS = {
    "encrypt": (["encrypt", "f", "f"], EXTERNAL),
    "decrypt": (["decrypt", "f", "f"], READ),
    "rotate": (["rotate", "f", "--rewrite-footers"], ROTATE),
}


def temporaries(folder):
    return list(folder.glob(".parquet-seal-*"))


@pytest.fixture
def large(tmp_path):
    values = np.random.default_rng(0).random(4_000_000)
    seal.write(
        pa.table({"id": values + 1, "ssn": values, "card": values}),
        tmp_path / "f",
        WRITE,
        compression="none",
    )
    return tmp_path / "f"


def endless(midway):
    for count in range(10_000):
        if count == 8:
            midway()
        yield people(2000)


def freeze_node_and_interrupt():
    node().process.send_signal(signal.SIGSTOP)
    _thread.interrupt_main()


def test_each_kind_of_bad_input_has_its_own_error(written):
    def error(properties=READ):
        with pytest.raises(seal.SealError) as caught:
            seal.read(written, properties)
        assert "\n" not in str(caught.value)
        return type(caught.value), caught.value.code

    assert error({}) == (seal.KeyAccessError, "key_missing")
    assert error({"key.list": NEW_KEYS}) == (seal.KeyAccessError, "key_wrong")
    flip(written, -100)
    assert error() == (seal.IntegrityError, "tampered")
    assert seal.inspect(written, READ).footer["integrity"] == "failed"
    written.write_bytes(written.read_bytes()[:-1])
    assert error() == (seal.FormatError, "truncated")
    written.write_text("id,name\n1,a\n2,b\n")
    assert error() == (seal.FormatError, "not_parquet")


@pytest.mark.parametrize("wrong", ["k1", "k2"])
def test_a_wrong_direct_key_is_not_called_tampering(path, wrong):
    seal.write(people(), path, {**WRITE, "seal.direct.keys": True})
    with pytest.raises(seal.KeyAccessError, match=f"'{wrong}' is the wrong key"):
        seal.read(path, {"key.list": {**KEYS, wrong: NEW_KEYS[wrong]}})


def test_plaintext_is_warned_of_or_refused(path):
    with pytest.warns(seal.SealWarning, match="WITHOUT encryption"):
        assert seal.write(people(), path, READ).footer["mode"] == "none"
    named = path.with_suffix(".parquet.encrypted")
    with pytest.raises(seal.ConfigError, match="must be encrypted"):
        seal.write(people(), named, READ)
    with pytest.raises(seal.IntegrityError, match="is not encrypted"):
        seal.read(path.rename(named), READ)


def test_the_browser_engine_needs_a_tab(path):
    with pytest.raises(seal.ConfigError, match="no JupyterLab tab"):
        seal.write(people(), path, {**WRITE, "seal.engine": "browser"})


@pytest.mark.parametrize(
    ("midway", "error"),
    [
        (lambda: node().process.kill(), seal.EngineError),
        (_thread.interrupt_main, KeyboardInterrupt),
        (freeze_node_and_interrupt, KeyboardInterrupt),
    ],
    ids=["dead Node", "interrupt", "interrupt with Node stuck"],
)
def test_a_write_that_is_cut_off(written, midway, error):
    before, start = snapshot(written.parent), time.monotonic()
    with pytest.raises(error):
        seal.write(endless(midway), written, EXTERNAL, row_group_size=2000)
    assert time.monotonic() - start < 5
    assert snapshot(written.parent) == before
    assert len(seal.read(written, READ)) == 1000


def test_node_cleans_up_and_ends_when_python_is_killed(written):
    code = f"""
import itertools, sys, pyarrow as pa, parquet_seal as seal
rows = pa.table({{"x": range(1000)}})
seal.write(itertools.repeat(rows), sys.argv[1], {UNIFORM!r}, row_group_size=1000)
"""
    before = snapshot(written.parent)
    with subprocess.Popen([sys.executable, "-c", code, written]) as process:
        wait_until(lambda: temporaries(written.parent))
        (engine,) = psutil.Process(process.pid).children()
        process.kill()
    wait_until(lambda: snapshot(written.parent) == before)
    wait_until(lambda: not engine.is_running() or engine.status() == psutil.STATUS_ZOMBIE)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
@pytest.mark.parametrize("name", COMMANDS)
def test_a_killed_command_leaves_the_old_file(large, name, how):
    words, properties = COMMANDS[name]
    settings = [word for item in properties.items() for word in ("-c", "{}={}".format(*item))]
    before = large.read_bytes()
    with subprocess.Popen(
        [installed("parquet-seal"), *words, *settings], cwd=large.parent, stderr=subprocess.DEVNULL
    ) as process:
        while not temporaries(large.parent):
            assert process.poll() is None
        process.send_signal(how)
    assert process.returncode == (130 if how == signal.SIGTERM else -how)
    assert large.read_bytes() == before
    assert len(temporaries(large.parent)) == (how == signal.SIGKILL)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_disk_that_takes_no_more(cli, written, name):
    """A limit on file size fails a write half-way, as a full disk does, and needs no privilege."""

    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))

    words, properties = COMMANDS[name]
    before = snapshot(written.rename(written.with_name("f")).parent)
    result = cli(*words, properties=properties, cwd=written.parent, preexec_fn=limit)
    assert (result.returncode, "Could not write 'f'" in result.stderr) == (1, True)
    assert snapshot(written.parent) == before


def test_replacing_keeps_permissions_and_links(written):
    written.chmod(0o640)
    link = written.with_name("link")
    link.symlink_to(written)
    seal.encrypt_file(link, link, UNIFORM)
    assert link.is_symlink()
    assert written.stat().st_mode & 0o777 == 0o640
    assert {column["masterKeyId"] for column in seal.inspect(written, READ).columns} == {"k1"}


def test_overlapping_calls_keep_their_own_settings(tmp_path):
    def round_trip(number):
        keys, path = {id: os.urandom(16) for id in KEYS}, tmp_path / str(number)
        algorithm = ("AES_GCM_V1", "AES_GCM_CTR_V1")[number % 2]
        report = seal.write(
            people(number),
            path,
            {**WRITE, "key.list": keys, "algorithm": algorithm},
            row_group_size=7,
        )
        ours = seal.read(path, {"key.list": keys}, output="arrow")
        return report.algorithm == algorithm and ours == arrow_read(path, keys) == people(number)

    with ThreadPoolExecutor(8) as pool:
        assert all(pool.map(round_trip, range(1, 65)))


def test_a_thread_that_outlives_the_main_one_can_write_and_read(path):
    code = f"""
import sys, threading, pyarrow as pa, parquet_seal as seal
def work():
    threading.main_thread().join()
    seal.write(pa.table({{"x": [1]}}), sys.argv[1], {UNIFORM!r})
    print(seal.read(sys.argv[1], {READ!r}, output="arrow").to_pydict())
seal.write(pa.table({{"x": [0]}}), sys.argv[1], {UNIFORM!r})
threading.Thread(target=work).start()
"""
    assert subprocess.check_output([sys.executable, "-c", code, path], text=True) == "{'x': [1]}\n"


def test_an_interrupt_as_a_job_starts_leaves_no_job(written, monkeypatch):
    engine = node()
    before, send = set(engine.inboxes), engine.send

    def interrupted(frame):
        send(frame)
        if frame.message["kind"] == "start":
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(engine, "send", interrupted)
        with pytest.raises(KeyboardInterrupt):
            seal.read(written, READ)
    assert set(engine.inboxes) <= before
