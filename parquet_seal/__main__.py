"""The `parquet-seal` command, which runs under the Node that came with the package."""

import json
import os
import signal
import subprocess
import sys

from ._engine.bundle import node_command, node_environment


def main() -> None:
    command = node_command("cli")
    # The arguments may hold keys, and every user can list a process's arguments.
    environment = {**node_environment(), "PARQUET_SEAL_ARGUMENTS": json.dumps(sys.argv[1:])}
    if sys.platform == "win32":
        # Ctrl-C reaches Node too. Python would kill it before it had removed its temporary files.
        signal.signal(signal.SIGINT, lambda *_: None)
        sys.exit(subprocess.call(command, env=environment))
    os.execve(command[0], command, environment)


if __name__ == "__main__":
    main()
