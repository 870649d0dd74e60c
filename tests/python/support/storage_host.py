"""Serves Python's storages to `tests/storage`, through the handlers that an engine calls."""

import base64
import json
import sys
from concurrent.futures import Future

from parquet_seal import SealError
from parquet_seal._storage.places import Places
from parquet_seal._storage.server import FileServer

from .storages import Storages, moto_as_aws

with moto_as_aws() as endpoint, Storages(endpoint) as storages:
    handlers = {}
    for line in sys.stdin:
        method, params, data = json.loads(line)
        try:
            if method == "new":
                filesystem, root = storages.new(params["kind"], params["folder"])
                handlers = FileServer(Places(root, filesystem=filesystem)).handlers()
                value, data = root, b""
            else:
                answer = handlers[method](params, base64.b64decode(data))
                value, data = answer.result() if isinstance(answer, Future) else answer
            reply = {"value": value, "data": base64.b64encode(data).decode()}
        except SealError as error:
            reply = {"error": {"code": error.code, "message": str(error)}}
        print(json.dumps(reply), flush=True)
