"""Spark DataFrames, which Spark itself writes and reads, with the same properties."""

from .options import spark_options
from .schemas import is_spark_frame
from .session import spark_config

__all__ = ["is_spark_frame", "spark_config", "spark_options"]
