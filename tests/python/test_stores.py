"""Object stores and web servers, in what the storage contract does not cover."""

import io
import traceback

import boto3
import pyarrow.parquet as pq
import pytest
from support.data import flip, people
from support.keys import READ, WRITE
from support.servers import recording_server
from support.storages import arrow_s3, fsspec_s3, moto_server

import parquet_seal as seal
from parquet_seal._storage import arrow_files

each_client = pytest.mark.parametrize("client", [arrow_s3, fsspec_s3])


def stored(table):
    pq.write_table(table, sink := io.BytesIO())
    return sink.getvalue()


def keys(bucket):
    return sorted(item.key for item in bucket.objects.all())


def test_one_bucket_and_key_at_two_endpoints(moto, bucket):
    with moto_server() as other:
        twin = boto3.resource("s3", endpoint_url=f"http://{other}").create_bucket(
            Bucket=bucket.name
        )
        bucket.put_object(Key="f", Body=stored(people(1)))
        twin.put_object(Key="f", Body=stored(people(2)))
        source, target = (
            f"s3://{bucket.name}/f?endpoint_override={at}&scheme=http&region=us-east-1"
            for at in (moto, other)
        )
        seal.encrypt_file(source, target, WRITE)
        assert bucket.Object("f").get()["Body"].read() == stored(people(1))
        assert seal.read(target, READ, output="arrow") == people(1)


@pytest.mark.parametrize("name", ["a?.parquet", "a#1", "a[1]", "a b"])
@pytest.mark.parametrize("client", [arrow_s3, fsspec_s3, None])
def test_a_url_names_the_object_that_it_spells(moto, bucket, client, name):
    for neighbour in ("a", "a1"):
        bucket.put_object(Key=neighbour, Body=b"kept")
    url = f"s3://{bucket.name}/{name}"
    url += "" if client else f"?endpoint_override={moto}&scheme=http&region=us-east-1"
    seal.write(people(3), url, WRITE, filesystem=client and client(moto))
    assert len(seal.read(url, READ, filesystem=client and client(moto))) == 3
    assert keys(bucket) == sorted(["a", "a1", name])
    assert [bucket.Object(key).content_length for key in ("a", "a1")] == [4, 4]


@each_client
@pytest.mark.parametrize("partition_by", [None, "name"])
def test_a_mistyped_bucket_is_not_created(moto, client, partition_by):
    with pytest.raises(seal.StorageError):
        seal.write(people(1), "typo/a/f", WRITE, filesystem=client(moto), partition_by=partition_by)
    assert "typo" not in [bucket.name for bucket in boto3.resource("s3").buckets.all()]


def test_a_listing_cache_gives_no_stale_answer(moto, bucket):
    cached, folder = fsspec_s3(moto), f"{bucket.name}/d"
    seal.write(people(1), f"{folder}/a", WRITE, filesystem=cached)
    cached.ls(folder)
    for name in "ab":
        seal.write(people(500), f"{folder}/{name}", WRITE, filesystem=arrow_s3(moto))
    assert len(seal.read(f"{folder}/a", READ, filesystem=cached)) == 500
    assert len(seal.read(folder, READ, filesystem=cached)) == 1000


@each_client
def test_folder_markers(moto, bucket, client):
    for marker in ("d", "d/", "d/p=1/", "d/p=1_$folder$", "d/p=1", "d/empty/"):
        bucket.put_object(Key=marker, Body=b"")
    seal.write(people(), f"{bucket.name}/d/p=1/f", WRITE, filesystem=client(moto))
    assert len(seal.read(f"{bucket.name}/d", READ, filesystem=client(moto))) == 1000
    assert seal.verify(f"{bucket.name}/d", READ, filesystem=client(moto), strict=True)


def test_a_canned_acl_stays(moto, bucket):
    acl = {"ACL": "authenticated-read"}
    clients = arrow_s3(moto, default_metadata=acl), fsspec_s3(moto, s3_additional_kwargs=acl)
    for name, client in zip("ab", clients, strict=True):
        seal.write(people(), f"{bucket.name}/{name}", WRITE, filesystem=client)
        assert "READ" in [grant["Permission"] for grant in bucket.Object(name).Acl().grants]


@each_client
def test_a_versioned_bucket_keeps_no_plaintext_unsaid(moto, bucket, client, path):
    bucket.Versioning().enable()
    root, filesystem = bucket.name, client(moto)
    seal.write(people(), path, WRITE, row_group_size=500)
    bucket.upload_file(path, "good")
    flip(path, path.stat().st_size // 2)
    bucket.upload_file(path, "damaged")
    with pytest.raises(seal.IntegrityError):
        seal.decrypt_file(f"{root}/damaged", f"{root}/out", READ, filesystem=filesystem)
    seal.decrypt_file(f"{root}/good", f"{root}/out", READ, filesystem=filesystem)
    assert sorted(v.key for v in bucket.object_versions.all()) == ["damaged", "good", "out"]
    assert not list(bucket.multipart_uploads.all())
    with pytest.warns(seal.SealWarning, match="/out' stays as an earlier version"):
        seal.encrypt_file(f"{root}/out", f"{root}/out", WRITE, filesystem=filesystem)


def test_an_upload_that_is_interrupted_does_not_complete(moto, bucket, monkeypatch):
    bucket.put_object(Key="f", Body=b"old")

    def interrupted(blocks):
        yield 0, next(blocks)
        raise KeyboardInterrupt

    monkeypatch.setattr(arrow_files, "_HELD_IN_MEMORY", 1000)
    monkeypatch.setattr(arrow_files, "enumerate", interrupted, raising=False)
    with pytest.raises(KeyboardInterrupt):
        seal.write(people(), f"{bucket.name}/f", WRITE, filesystem=arrow_s3(moto))
    assert bucket.Object("f").get()["Body"].read() == b"old"
    monkeypatch.delattr(arrow_files, "enumerate")
    seal.write(people(), f"{bucket.name}/f", WRITE, filesystem=arrow_s3(moto))
    assert len(seal.read(f"{bucket.name}/f", READ, filesystem=arrow_s3(moto))) == 1000


def test_a_signed_url_is_used_and_not_shown(moto, bucket, written):
    bucket.upload_file(written, "f")
    url = boto3.client("s3").generate_presigned_url(
        "get_object", {"Bucket": bucket.name, "Key": "f"}
    )
    assert "Signature" in url
    assert len(seal.read(url, READ)) == 1000
    assert seal.last_report().to_dict()["path"] == f"http://{moto}/{bucket.name}/f"


@pytest.mark.parametrize(
    ("status", "code", "words"),
    [(403, "io", "status 403"), (503, "io", "status 503"), (404, "not_found", "no file")],
)
def test_a_web_server_s_refusals(status, code, words):
    with recording_server(status) as (address, requests):
        url = address.replace("//", "//me:pass-word@") + "/f?signature=signed-by-me"
        with pytest.raises(seal.StorageError, match=words) as caught:
            seal.read(url, READ)
    assert caught.value.code == code
    assert f"'{address}/f'" in str(caught.value)
    assert requests[0][0] == "/f?signature=signed-by-me"
    shown = "".join(traceback.format_exception(caught.value))
    assert "pass-word" not in shown
    assert "signed-by-me" not in shown
