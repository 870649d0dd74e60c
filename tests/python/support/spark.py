"""Spark sessions, each in a JVM of its own: a class path is fixed when one starts."""

import sys
from contextlib import contextmanager
from pathlib import Path

JARS = Path(sys.prefix, "jars")


@contextmanager
def spark_session(config, master="local[1]"):
    from pyspark import SparkContext
    from pyspark.sql import SparkSession

    quiet = {"spark.ui.enabled": "false", "spark.driver.host": "127.0.0.1"}
    session = SparkSession.builder.master(master).config(map=quiet | config).getOrCreate()
    session.sparkContext.setLogLevel("OFF")
    try:
        yield session
    finally:
        session.stop()
        gateway = SparkContext._gateway
        gateway.shutdown()
        gateway.proc.stdin.close()
        gateway.proc.wait()
        SparkContext._gateway = SparkContext._jvm = None


def logging_to(folder):
    return {
        "spark.eventLog.enabled": "true",
        "spark.eventLog.compress": "false",
        "spark.eventLog.dir": str(folder),
    }


def rows(frame):
    return [row.asDict() for row in frame.orderBy("id").collect()]
