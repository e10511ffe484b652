"""The signed envelope around a file's content."""

import json
from collections.abc import Mapping
from typing import Any

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from ccilauction.audit.digests import canonical
from ccilauction.evidence.schema import Differs, Part


class Envelope(Part):
    format: str
    public_key: str
    signature: str
    content: dict[str, Any]


def private_key(secret: str) -> Ed25519PrivateKey:
    """Derived, so that every process of a deployment has the same key with no file to share."""
    seed = HKDF(SHA256(), length=32, salt=None, info=b"ccilauction evidence").derive(secret.encode())
    return Ed25519PrivateKey.from_private_bytes(seed)


def public_key(secret: str) -> str:
    return private_key(secret).public_key().public_bytes_raw().hex()


def sign(secret: str, kind: str, content: Mapping[str, Any]) -> bytes:
    signature = private_key(secret).sign(_message(kind, content)).hex()
    # In the order given, which reads best, with times written as they were signed.
    plain = {name: json.loads(canonical(part)) for name, part in content.items()}
    envelope = {"format": kind, "public_key": public_key(secret), "signature": signature, "content": plain}
    return json.dumps(envelope, indent=1).encode() + b"\n"


def check_signature(envelope: Envelope, published_key: str | None) -> None:
    if published_key and envelope.public_key != published_key:
        raise Differs(f"The signature: the file names the key {envelope.public_key}, which is not the published one.")
    try:
        key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(envelope.public_key))
        key.verify(bytes.fromhex(envelope.signature), _message(envelope.format, envelope.content))
    except (InvalidSignature, ValueError):
        raise Differs("The signature does not match: the file was changed after it was signed.") from None


def _message(kind: str, content: Mapping[str, Any]) -> bytes:
    return canonical({"format": kind, "content": content}).encode()
