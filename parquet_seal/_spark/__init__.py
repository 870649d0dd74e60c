"""Spark DataFrames, which Spark itself writes and reads, with the same properties."""

from .jobs import read, write
from .options import spark_options
from .schemas import is_spark_frame
from .session import spark_config

__all__ = ["is_spark_frame", "read", "spark_config", "spark_options", "write"]
