"""What a release has offered, every later one must: see "Compatibility" in docs/contributing.md."""

import inspect
import re
from pathlib import Path

import pytest
from support.data import people, states
from support.frames import FRAMES
from support.keys import READ

import parquet_seal as seal
from parquet_seal._notebook.magics import SealMagics

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.mark.parametrize(
    "name",
    [
        "gcm-encrypted-footer",
        "gcm-plaintext-footer",
        "ctr-encrypted-footer",
        "ctr-plaintext-footer",
        "external",
        "direct",
    ],
)
def test_files_of_format_1(name):
    path = FIXTURES / "v1" / f"{name}.parquet"
    assert seal.read(path, READ, output="arrow") == people(10)
    report = seal.verify(path, READ, strict=name.startswith("gcm"))
    assert report.ok
    assert report.columns[0]["authentication"] == "SHA-256"


def test_private_metadata_of_format_1():
    assert seal.read(FIXTURES / "v1" / "attrs.parquet", READ).attrs == FRAMES["attrs"].attrs
    assert seal.read(FIXTURES / "v1" / "labels.parquet", READ).equals(FRAMES["integer categorical"])
    enum = seal.read(FIXTURES / "v1" / "enum.parquet", READ, output="polars")
    assert enum.schema == FRAMES["polars labels"].schema


def test_what_release_0_3_added_to_format_1():
    stored = FIXTURES / "v1-0.3"
    found = seal.read(stored / "bloom.parquet", READ, filters=[("ssn", "=", "ssn-000000008")])
    assert list(found["id"]) == [8]
    assert seal.verify(stored / "bloom.parquet", READ, strict=True).ok

    repeated = seal.read(stored / "repeated-index.parquet", READ)
    assert repeated.equals(people(10).to_pandas().set_index("card", drop=False))
    assert states(seal.last_report())["__index_level_0__"] == "unlocked"

    with pytest.warns(seal.SealWarning, match="not encrypted"):
        assert seal.read(stored / "plain-notes.parquet", READ).equals(FRAMES["integer categorical"])

    lake = seal.read(stored / "lake", READ)
    assert lake.to_dict("list") == {"code": ["007", "7"], "ssn": ["a", "b"]}


def current_interface(usage):
    for name in seal.__all__:
        value = getattr(seal, name)
        yield f"seal.{name}"
        if inspect.isfunction(value):
            for index, each in enumerate(inspect.signature(value).parameters.values()):
                position = "*" if each.kind is each.KEYWORD_ONLY else index
                yield f"seal.{name}({position}: {each.replace(annotation=each.empty)})"
        elif inspect.isclass(value):
            own = (value, *(base for base in value.__mro__ if "._api." in base.__module__))
            yield from (f"seal.{name}.{m}" for c in own for m in vars(c) if not m.startswith("_"))
    for kind, magics in SealMagics.magics.items():
        for name in magics:
            options = re.findall(r'"(--[a-z-]+)"', inspect.getsource(getattr(SealMagics, name)))
            yield from (f"{kind} magic {name} {option}".strip() for option in ["", *options])
    yield from (
        f"command {word}" for word in re.findall(r"^  (?:-h, )?([a-z-]+(?: [A-Z=]+)*)", usage, re.M)
    )


def test_nothing_is_removed_from_python_the_magics_or_the_command(cli):
    current = set(current_interface(cli("--help").stdout))
    promised = set((FIXTURES / "interface-python.txt").read_text().splitlines())
    assert promised - current == set(), "These were removed or changed"
    assert current - promised == set(), "Add these to interface-python.txt"
