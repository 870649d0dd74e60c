"""Servers that the tests start on loopback."""

import json
import socket
import subprocess
import sys
import threading
import time
import urllib.request
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(OSError):
            if result := condition():
                return result
        time.sleep(0.01)
    raise TimeoutError


def installed(command):
    return str(Path(sys.executable).with_name(command))


class Bao:
    """A real OpenBao server in development mode, with Transit mounted."""

    def __init__(self):
        port = free_port()
        self.url = f"http://127.0.0.1:{port}"
        options = ["-dev", "-dev-root-token-id=root", "-dev-no-store-token"]
        self.process = subprocess.Popen(
            [installed("bao"), "server", *options, f"-dev-listen-address=127.0.0.1:{port}"],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        wait_until(lambda: self.call("sys/mounts/transit", {"type": "transit"}) is not None)
        for name in ("k1", "k2", "k3"):
            self.call(f"transit/keys/{name}", {})

    def call(self, path, body=None):
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(f"{self.url}/v1/{path}", data, {"X-Vault-Token": "root"})
        with urllib.request.urlopen(request, timeout=10) as response:
            return json.loads(response.read() or "{}")

    def token(self, *keys, capabilities=("update",), ttl="1h"):
        name = f"policy-{time.monotonic_ns()}"
        paths = [f"transit/{verb}/{key}" for key in keys for verb in ("encrypt", "decrypt")]
        policy = {"path": {path: {"capabilities": capabilities} for path in paths}}
        self.call(f"sys/policies/acl/{name}", {"policy": json.dumps(policy)})
        return self.call("auth/token/create", {"policies": [name], "ttl": ttl})["auth"][
            "client_token"
        ]

    def properties(self, token="root"):
        return {
            "kms.client.class": "vault",
            "kms.instance.url": self.url,
            "key.access.token": token,
        }

    def stop(self):
        self.process.terminate()
        self.process.wait()


@contextmanager
def recording_server(status=404):
    """Answers nothing useful, and keeps the requests that it got."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            requests.append((self.path, dict(self.headers)))
            self.send_response(status)
            self.send_header("Content-Length", "0")
            self.end_headers()

        do_GET = do_POST = answer  # noqa: N815

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", requests
        server.shutdown()
