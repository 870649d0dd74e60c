"""pandas' own Parquet tests, from the installed pandas, sent through our two functions."""

import re
import subprocess
import sys
from pathlib import Path

#: Each pins an error of pandas' own, or opens the file without keys.
NOT_FOR_US = [
    "test_error",
    "test_duplicate_columns",
    "test_unsupported and not test_unsupported_",
    "test_expand_user",
    "test_to_parquet_missing_parent_directory_raises",
    "test_partition_cols_supported",
    "test_partition_cols_string",
]


def test_pandas_parquet_tests_pass(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent))
    # Tests of URLs would leave loopback.
    left_out = [*NOT_FOR_US, "fastparquet", "url", "s3"]
    arguments = [
        *("-p", "support.pandas_plugin", "-p", "no:cacheprovider", "-q", "-W", "ignore"),
        *("-m", "not network and not single_cpu"),
        *("-k", " and ".join(f"not ({name})" for name in left_out)),
        *("--pyargs", "pandas.tests.io.test_parquet"),
    ]
    command = [sys.executable, "-m", "pytest", *arguments]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-4000:]
    assert int(re.search(r"(\d+) passed", done.stdout)[1]) >= 70
