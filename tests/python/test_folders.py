import datetime as dt

import pandas as pd
import pyarrow as pa
import pyarrow.fs
import pyarrow.parquet as pq
import pytest
from support.arrow_peer import arrow_read, arrow_write
from support.data import flip, people, snapshot
from support.keys import EXTERNAL, NEW_KEYS, READ, UNIFORM, WRITE, key_list

import parquet_seal as seal

TABLE = people(100).append_column("year", pa.array([2025, 2026] * 50))


@pytest.fixture
def folder(tmp_path):
    seal.write(TABLE, tmp_path / "people", EXTERNAL, partition_by=["year"])
    return tmp_path / "people"


def read_sorted(path, properties=READ, **options):
    return seal.read(path, properties, output="arrow", **options).sort_by("id")


def test_a_partitioned_folder(folder):
    assert sorted(p.name for p in folder.iterdir()) == ["_SUCCESS", "year=2025", "year=2026"]
    assert read_sorted(folder) == TABLE
    (part,) = folder.glob("year=2026/part-*")
    assert arrow_read(part)["id"].to_pylist() == list(range(1, 100, 2))
    assert seal.read(folder, READ, columns=["year"])["year"].value_counts().to_dict() == {
        2025: 50,
        2026: 50,
    }


def test_partitions_are_skipped_by_name(folder):
    next(folder.glob("year=2025/part-*")).write_bytes(b"not even Parquet")
    rows = read_sorted(folder, filters=[("year", "=", 2026), ("id", "<", 4)], columns=["id"])
    assert rows.to_pydict() == {"id": [1, 3]}
    with pytest.raises(seal.FormatError, match=r"year=2025.*not a Parquet file"):
        seal.read(folder, READ)
    report = seal.verify(folder, READ)
    assert not report.ok
    assert [file["ok"] for file in report.to_dict()["files"]] == [False, True]


@pytest.mark.parametrize(
    "values",
    [
        ["007", "7", None],
        ["../../out", "a/b=c", "."],
        ["", " ", "%2F"],
        [dt.date(2026, 1, 2), None, dt.date(1999, 1, 1)],
        [True, False, None],
        pd.Categorical(["b", "a", "b"], ["c", "b", "a"], True),
    ],
)
def test_partition_values_come_back_and_stay_inside(tmp_path, values):
    frame = pd.DataFrame({"p": values, "id": [0, 1, 2], "ssn": 1, "card": 2})
    seal.write(frame, tmp_path / "in" / "side", WRITE, partition_by="p")
    assert {p.parent.parent for p in tmp_path.rglob("part-*")} == {tmp_path / "in" / "side"}
    result = seal.read(tmp_path / "in" / "side", READ).sort_values("id", ignore_index=True)
    pd.testing.assert_frame_equal(result, frame)
    assert (
        seal.read(tmp_path / "in" / "side", READ, filters=[("p", "=", values[0])])["id"].min() == 0
    )


def test_a_folder_from_another_writer(tmp_path):
    for year in ("2025", "__HIVE_DEFAULT_PARTITION__"):
        (tmp_path / f"year={year}").mkdir()
        arrow_write(people(2), tmp_path / f"year={year}" / "part-0.snappy.parquet")
    for name in ("_SUCCESS", "_metadata", "._SUCCESS.crc", "year=2025/.part-0.snappy.parquet.crc"):
        (tmp_path / name).write_text("bookkeeping")
    year = seal.read(tmp_path, READ, output="arrow")["year"]
    assert year.type == pa.dictionary(pa.int32(), pa.int32())
    assert year.to_pylist() == [2025, 2025, None, None]


@pytest.mark.parametrize("properties", [WRITE, UNIFORM])
def test_partitioning_by_an_encrypted_column_is_refused(tmp_path, properties):
    with pytest.raises(seal.ConfigError, match=r"'ssn'.*would stand in folder names"):
        seal.write(TABLE, tmp_path / "people", properties, partition_by=["ssn"])
    assert not list(tmp_path.iterdir())


def test_replacing_a_folder(folder):
    before = snapshot(folder.parent)
    with pytest.raises(seal.ConfigError, match="overwrite=True"):
        seal.write(TABLE, folder, WRITE, partition_by=["year"])
    with pytest.raises(seal.KeyAccessError):
        seal.write(
            TABLE, folder, {**WRITE, "footer.key": "k9"}, partition_by=["year"], overwrite=True
        )
    assert snapshot(folder.parent) == before
    seal.write(TABLE.slice(0, 1).to_reader(), folder, WRITE, partition_by=["year"], overwrite=True)
    assert read_sorted(folder) == TABLE.slice(0, 1)
    assert list(folder.parent.iterdir()) == [folder]
    (folder / "thesis.tex").write_text("years of work")
    with pytest.raises(seal.ConfigError, match=r"'thesis\.tex', which is not Parquet"):
        seal.write(TABLE, folder, WRITE, overwrite=True)


def test_encrypting_and_decrypting_a_folder(tmp_path):
    plain, back = tmp_path / "plain", tmp_path / "back"
    pq.write_to_dataset(TABLE, plain, ["year"])
    expected = pq.read_table(plain)
    (plain / "_metadata").write_text("statistics in the clear")
    assert len(seal.encrypt_file(plain, plain, WRITE).to_dict()["files"]) == 2
    assert not (plain / "_metadata").exists()
    assert seal.inspect(plain).footer == {
        **seal.inspect(plain).footer,
        "integrity": "unchecked",
        "masterKeyId": "k1",
    }
    seal.decrypt_file(plain, back, READ)
    assert pq.read_table(back) == seal.read(plain, READ, output="arrow") == expected
    flip(next(plain.glob("year=2026/*")), 20)
    assert "year=2026" in seal.verify(plain, READ).problems[0]["file"]


def test_s3_sees_only_ciphertext(moto, bucket, tmp_path):
    def url(name):
        return f"s3://test:test-secret@{bucket.name}/{name}?endpoint_override={moto}&scheme=http&region=us-east-1"

    report = seal.write(TABLE, url("one.parquet"), WRITE, compression="none")
    assert report.to_dict()["path"] == f"s3://{bucket.name}/one.parquet"
    assert read_sorted(url("one.parquet")) == TABLE
    for _ in range(2):
        seal.write(
            TABLE,
            url("people"),
            EXTERNAL,
            partition_by=["year"],
            compression="none",
            overwrite=True,
        )
    seal.rotate(url("people"), {**READ, "new.key.list": key_list(NEW_KEYS)})
    s3 = pa.fs.S3FileSystem(endpoint_override=moto, scheme="http", region="us-east-1")
    assert read_sorted(f"{bucket.name}/people", {"key.list": NEW_KEYS}, filesystem=s3) == TABLE

    stored = {item.key: item.get()["Body"].read() for item in bucket.objects.all()}
    assert b"name-1" in stored["one.parquet"]
    assert not any(b"ssn-0" in content or name.endswith(".tmp") for name, content in stored.items())
    seal.decrypt_file(url("one.parquet"), tmp_path / "local", READ)
    assert pq.read_table(tmp_path / "local") == TABLE
    with pytest.raises(FileNotFoundError) as caught:
        seal.read(url("absent"), READ)
    assert "test-secret" not in str(caught.value)


def test_an_fsspec_url():
    seal.write(TABLE, "memory://lake/people", EXTERNAL, partition_by=["year"], overwrite=True)
    assert read_sorted("memory://lake/people") == TABLE
    assert seal.verify("memory://lake/people", READ, strict=True).ok
