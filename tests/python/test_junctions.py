"""Windows' junctions, which Wine cannot make. Here they are links that Python takes for folders."""

import os
import stat
from pathlib import Path
from types import SimpleNamespace

from support.data import people, snapshot
from support.keys import WRITE

import parquet_seal as seal


def test_replacing_a_folder_spares_what_its_junction_leads_to(tmp_path, monkeypatch):
    lake, archive = tmp_path / "lake", tmp_path / "archive"
    for folder in (lake, archive):
        seal.write(people(3), folder, WRITE, append=True)
    (lake / "old").symlink_to(archive)
    before, lstat = snapshot(archive), os.lstat

    def as_on_windows(path, **options):
        status = lstat(path, **options)
        if not stat.S_ISLNK(status.st_mode):
            return status
        fields = {name: getattr(status, name) for name in dir(status) if name.startswith("st_")}
        return SimpleNamespace(**fields | {"st_mode": stat.S_IFDIR, "st_reparse_tag": 0xA0000003})

    monkeypatch.setattr(os, "lstat", as_on_windows)
    monkeypatch.setattr(Path, "is_symlink", lambda _: False)
    seal.write(people(2), lake, WRITE, overwrite=True)
    assert snapshot(archive) == before
    assert len(seal.read(lake, WRITE)) == 2
    assert sorted(tmp_path.iterdir()) == [archive, lake]
