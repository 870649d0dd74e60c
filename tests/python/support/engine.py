from parquet_seal._engine.node import node


def kill_engine():
    # Asked again, `node` would start another, which never ends.
    process = node().process
    process.kill()
    process.wait()
