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


TENANT = "11111111-2222-3333-4444-555555555555"


def crc32c(data):
    crc = 0xFFFFFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x82F63B78 if crc & 1 else 0)
    return str(crc ^ 0xFFFFFFFF)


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
        self.resource, self.busy_until = "https://vault.azure.net", 0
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
            authority = f"https://login.microsoftonline.com/{TENANT}"
            challenge = f'Bearer authorization="{authority}", resource="{self.resource}"'
            return *error(401, "Unauthorized"), {"WWW-Authenticate": challenge}
        if time.monotonic() < self.busy_until:
            return error(429, "Throttled")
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
                "throttled": (*error(429, "Throttled"), {"Retry-After": "0"}),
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
        #: What befalls the next requests on their way: "request", "reply" or "checksum lost".
        self.damage = []
        #: A status, a message and a reason, for a fault of the project.
        self.fault = None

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
        def error(status, name, message="", reason=None):
            details = [{"@type": "type.googleapis.com/google.rpc.ErrorInfo", "reason": reason}]
            fields = {"code": status, "status": name, "message": message, "details": details}
            return status, {"error": fields}

        if path == "/token" and parse_qs(body.decode())["subject_token"] == ["made-up"]:
            return 200, {"access_token": "granted", "token_type": "Bearer", "expires_in": 3600}
        if headers["Authorization"] != "Bearer granted":
            return error(401, "UNAUTHENTICATED")
        if self.fault:
            return error(403, *self.fault)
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
        given, wanted = ("plaintext", "ciphertext")[:: 1 if found[2] == "encrypt" else -1]
        damage = self.damage.pop() if self.damage else None
        data = base64.b64decode(request[given])[damage == "request" :]
        claimed = None if damage == "checksum lost" else request.get(f"{given}Crc32c")
        if claimed not in (None, crc32c(data)):
            words = f"The checksum in field {given}_crc32c did not match the data in field {given}."
            return error(400, "INVALID_ARGUMENT", words)
        try:
            if found[2] == "encrypt":
                nonce = os.urandom(12)
                result = nonce + self.key.encrypt(nonce, data, name)
            else:
                result = self.key.decrypt(data[:12], data[12:], name)
        except (InvalidTag, ValueError):
            return error(400, "INVALID_ARGUMENT", "Decryption failed: the ciphertext is invalid.")
        arrived = result[::-1] if damage == "reply" else result
        reply = {wanted: base64.b64encode(arrived).decode(), f"{wanted}Crc32c": crc32c(result)}
        if claimed and found[2] == "encrypt":
            reply["verifiedPlaintextCrc32c"] = True
        return 200, reply


class AwsFront(StandIn):
    """Stands before moto, which enforces neither a key's state, nor its region, nor a policy."""

    def __init__(self, client):
        super().__init__()
        self.client, self.signatures = client, []
        #: The regions that the caller may not use, and the keys that belong to another account.
        self.closed_regions, self.foreign = set(), set()

    def answer(self, method, path, query, headers, body):
        request = json.loads(body)
        self.signatures.append(headers["Authorization"])
        if headers["Authorization"].split("/")[2] in self.closed_regions:
            return 400, {"__type": "AccessDeniedException"}
        try:
            return self.use_key(request, headers["X-Amz-Target"] == "TrentService.Encrypt")
        except self.client.exceptions.ClientError as error:
            return 400, {"__type": error.response["Error"]["Code"]}

    def use_key(self, request, is_wrap):
        named = request.get("KeyId")
        if named in self.foreign:
            return 400, {"__type": "NotFoundException"}
        # moto cannot decrypt under a multi-Region key, so any key goes by `mrk-ID` in any region.
        named = named and re.sub(r"^arn:.*:key/mrk-", "", named)
        if is_wrap:
            result = self.client.encrypt(
                KeyId=named, Plaintext=base64.b64decode(request["Plaintext"])
            )
        else:
            result = self.client.decrypt(CiphertextBlob=base64.b64decode(request["CiphertextBlob"]))
        used = result["KeyId"].rpartition("/")[2]
        if named and self.client.describe_key(KeyId=named)["KeyMetadata"]["KeyId"] != used:
            return 400, {"__type": "IncorrectKeyException"}
        for alias in self.client.list_aliases(KeyId=used)["Aliases"] if self.states else []:
            if state := self.states.get(alias["AliasName"].removeprefix("alias/")):
                kind, message = {
                    "denied": ("AccessDeniedException", ""),
                    "disabled": ("DisabledException", "It is disabled."),
                    "deleted": ("KMSInvalidStateException", "It is pending deletion."),
                    "unknown": ("NotFoundException", ""),
                    "throttled": ("ThrottlingException", ""),
                    "expired": ("ExpiredTokenException", ""),
                }[state]
                return 400, {"__type": kind, "message": message}
        wanted = "CiphertextBlob" if is_wrap else "Plaintext"
        return 200, {wanted: base64.b64encode(result[wanted]).decode(), "KeyId": result["KeyId"]}
