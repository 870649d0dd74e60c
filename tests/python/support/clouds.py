"""Stand-ins for Azure Key Vault and Google Cloud KMS, and for their sign-in, as documented."""

import base64
import json
import os
import re
import time
import uuid
from urllib.parse import parse_qs, urlsplit

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

RING = "projects/my-project/locations/europe-west1/keyRings/lake/cryptoKeys"
PADDINGS = {
    "RSA-OAEP-256": padding.OAEP(padding.MGF1(hashes.SHA256()), hashes.SHA256(), None),
    "RSA1_5": padding.PKCS1v15(),
}


class StandIn:
    def __init__(self):
        #: By key name: denied, disabled, deleted, unknown or throttled.
        self.states, self.requests = {}, []

    def __call__(self, method, path, headers, body):
        self.requests.append(path)
        url = urlsplit(path)
        return self.answer(method, url.path, parse_qs(url.query), headers, body)


class KeyVault(StandIn):
    """It is App Service's identity endpoint too."""

    def __init__(self):
        super().__init__()
        self.versions = {name: {} for name in ("k1", "k2", "k3")}
        for name in self.versions:
            self.rotate(name)

    def rotate(self, name):
        version = uuid.uuid4().hex
        self.versions[name][version] = rsa.generate_private_key(65537, 2048)
        return version

    def environment(self, url):
        return {
            "AZURE_TOKEN_CREDENTIALS": "ManagedIdentityCredential",
            "IDENTITY_ENDPOINT": f"{url}/token",
            "IDENTITY_HEADER": "made-up",
        }

    def answer(self, method, path, query, headers, body):
        def error(status, code, message="", inner=None):
            return status, {
                "error": {"code": code, "message": message, "innererror": {"code": inner}}
            }

        if path == "/token" and headers["X-IDENTITY-HEADER"] == "made-up":
            expiry = str(int(time.time()) + 86400)
            return 200, {"access_token": f"for {query['resource'][0]}", "expires_on": expiry}
        if headers["Authorization"] != "Bearer for https://vault.azure.net":
            return error(401, "Unauthorized")
        if query.get("api-version") != ["7.4"]:
            return error(400, "BadParameter")
        if method == "GET" and path.startswith("/deletedkeys/"):
            is_deleted = self.states.get(path.split("/")[2]) == "deleted"
            return (200, {}) if is_deleted else error(404, "KeyNotFound")
        name, version, action = re.fullmatch(r"/keys/([\w-]+)(?:/(\w+))?/(\w+)", path).groups()
        state, versions = self.states.get(name), self.versions.get(name, {})
        if state in ("deleted", "unknown") or not versions or version not in (None, *versions):
            return error(404, "KeyNotFound")
        if state:
            return {
                "denied": error(403, "Forbidden", inner="ForbiddenByRbac"),
                "disabled": error(403, "Forbidden", inner="KeyDisabled"),
                "throttled": error(429, "Throttled"),
            }[state]
        version, request = version or list(versions)[-1], json.loads(body)
        key, scheme = versions[version], PADDINGS[request["alg"]]
        if method != "POST" or not re.fullmatch(r"[\w-]+", request["value"]):
            return error(400, "BadParameter")
        use = key.public_key().encrypt if action in ("wrapkey", "encrypt") else key.decrypt
        try:
            value = use(base64.urlsafe_b64decode(request["value"] + "=="), scheme)
        except ValueError:
            return error(400, "BadParameter")
        encoded = base64.urlsafe_b64encode(value).decode().rstrip("=")
        return 200, {"kid": f"https://{headers['Host']}/keys/{name}/{version}", "value": encoded}


class CloudKms(StandIn):
    """It is the token service of a workload identity too."""

    def __init__(self):
        super().__init__()
        self.key = AESGCM(os.urandom(32))

    def environment(self, url, folder):
        (folder / "subject").write_text("made-up")
        account = {
            "type": "external_account",
            "audience": "//iam.googleapis.com/projects/1/locations/global/workloadIdentityPools/p",
            "subject_token_type": "urn:ietf:params:oauth:token-type:jwt",
            "token_url": f"{url}/token",
            "credential_source": {"file": str(folder / "subject")},
        }
        (folder / "account.json").write_text(json.dumps(account))
        return {"GOOGLE_APPLICATION_CREDENTIALS": str(folder / "account.json")}

    def answer(self, method, path, query, headers, body):
        def error(status, name, message=""):
            return status, {"error": {"code": status, "status": name, "message": message}}

        if path == "/token" and parse_qs(body.decode())["subject_token"] == ["made-up"]:
            return 200, {"access_token": "granted", "token_type": "Bearer", "expires_in": 3600}
        if headers["Authorization"] != "Bearer granted":
            return error(401, "UNAUTHENTICATED")
        found = re.fullmatch(rf"/v1/{RING}/(k\d):(encrypt|decrypt)", path)
        state = self.states.get(found[1]) if found and method == "POST" else "unknown"
        if state:
            unusable = "Version 1 is not enabled, current state is: {}.".format
            return {
                "denied": error(403, "PERMISSION_DENIED"),
                "disabled": error(400, "FAILED_PRECONDITION", unusable("DISABLED")),
                "deleted": error(400, "FAILED_PRECONDITION", unusable("DESTROY_SCHEDULED")),
                "unknown": error(404, "NOT_FOUND"),
                "throttled": error(429, "RESOURCE_EXHAUSTED"),
            }[state]
        request, name = json.loads(body), found[1].encode()
        try:
            if found[2] == "encrypt":
                nonce, plain = os.urandom(12), base64.b64decode(request["plaintext"])
                sealed = nonce + self.key.encrypt(nonce, plain, name)
                return 200, {"ciphertext": base64.b64encode(sealed).decode()}
            sealed = base64.b64decode(request["ciphertext"])
            plain = self.key.decrypt(sealed[:12], sealed[12:], name)
            return 200, {"plaintext": base64.b64encode(plain).decode()}
        except (InvalidTag, ValueError):
            return error(400, "INVALID_ARGUMENT", "Decryption failed: the ciphertext is invalid.")


class AwsFront(StandIn):
    """Stands before moto, which enforces neither a key's state nor a policy."""

    def __init__(self, client):
        super().__init__()
        self.client, self.signatures = client, []

    def answer(self, method, path, query, headers, body):
        request = json.loads(body)
        self.signatures.append(headers["Authorization"])
        if state := self.states.get(request["KeyId"].rpartition("/")[2]):
            kind, message = {
                "denied": ("AccessDeniedException", ""),
                "disabled": ("DisabledException", "It is disabled."),
                "deleted": ("KMSInvalidStateException", "It is pending deletion."),
                "unknown": ("NotFoundException", ""),
                "throttled": ("ThrottlingException", ""),
                "expired": ("ExpiredTokenException", ""),
            }[state]
            return 400, {"__type": kind, "message": message}
        is_wrap = headers["X-Amz-Target"] == "TrentService.Encrypt"
        given, wanted = ("Plaintext", "CiphertextBlob")[:: 1 if is_wrap else -1]
        call = self.client.encrypt if is_wrap else self.client.decrypt
        try:
            result = call(KeyId=request["KeyId"], **{given: base64.b64decode(request[given])})
        except self.client.exceptions.ClientError as error:
            return 400, {"__type": error.response["Error"]["Code"]}
        return 200, {wanted: base64.b64encode(result[wanted]).decode()}
