"""Servers that the tests start on loopback."""

import json
import os
import socket
import ssl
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


VAULT = Path(os.environ.get("VAULT_PATH") or Path(sys.prefix, "conda/bin/vault"))


class Vault:
    """A real server in development mode, with Transit mounted."""

    def __init__(self, certificates=None):
        port = free_port()
        self.url = f"{'https' if certificates else 'http'}://127.0.0.1:{port}"
        self.authority = certificates and certificates / "vault-ca.pem"
        options = ["-dev", "-dev-root-token-id=root", "-dev-no-store-token"]
        options += ["-dev-tls", f"-dev-tls-cert-dir={certificates}"] if certificates else []
        self.process = subprocess.Popen(
            [VAULT, "server", *options, f"-dev-listen-address=127.0.0.1:{port}"],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        wait_until(lambda: self.call("sys/mounts/transit", {"type": "transit"}) is not None)
        for name in ("k1", "k2", "k3"):
            self.call(f"transit/keys/{name}", {})

    def call(self, path, body=None, method=None):
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(
            f"{self.url}/v1/{path}", data, {"X-Vault-Token": "root"}, method=method
        )
        trust = self.authority and ssl.create_default_context(cafile=self.authority)
        direct = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=trust)
        )
        with direct.open(request, timeout=10) as response:
            return json.loads(response.read() or "{}")

    def token(
        self, *keys, capabilities=("update",), verbs=("encrypt", "decrypt"), mount="transit", **more
    ):
        name = f"policy-{time.monotonic_ns()}"
        paths = [f"{mount}/{verb}/{key}" for key in keys for verb in verbs]
        policy = {"path": {path: {"capabilities": capabilities} for path in paths}}
        self.call(f"sys/policies/acl/{name}", {"policy": json.dumps(policy)})
        return self.call("auth/token/create", {"policies": [name], **more})["auth"]["client_token"]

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
def json_server(handle):
    """`handle` takes the method, path, headers and body, and gives a status, reply and headers."""

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, reply, *more = handle(self.command, self.path, self.headers, body)
            encoded = reply if isinstance(reply, bytes) else json.dumps(reply).encode()
            self.send_response(status)
            for name, value in dict(*more).items():
                self.send_header(name, value)
            self.send_header("Content-Type", "application/json")
            self.send_header("Content-Length", str(len(encoded)))
            self.end_headers()
            self.wfile.write(encoded)

        do_GET = do_POST = do_CONNECT = answer  # noqa: N815

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@contextmanager
def recording_server(status=404, reply=None):
    """Gives every request one answer, and keeps their paths and headers."""
    requests = []

    def handle(method, path, headers, body):
        requests.append((path, dict(headers)))
        return status, reply or {}

    with json_server(handle) as url:
        yield url, requests
