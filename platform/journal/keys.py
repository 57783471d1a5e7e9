"""The installation's Ed25519 key, which signs seals and evidence bundles."""

from hashlib import sha256

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from django.conf import settings

from journal.private_files import read_or_create


def signing_key() -> Ed25519PrivateKey:
    path = settings.LINESIDE_HOME / "keys" / "signing.pem"
    key = serialization.load_pem_private_key(read_or_create(path, _generate), password=None)
    if not isinstance(key, Ed25519PrivateKey):
        raise TypeError(f"{path} must hold an Ed25519 private key")
    return key


def public_pem(key: Ed25519PublicKey) -> bytes:
    return _public_bytes(key, serialization.Encoding.PEM)


def fingerprint(key: Ed25519PublicKey) -> str:
    """The same as `openssl pkey -pubin -outform DER | sha256sum`."""
    return sha256(_public_bytes(key, serialization.Encoding.DER)).hexdigest()


def _public_bytes(key: Ed25519PublicKey, encoding: serialization.Encoding) -> bytes:
    return key.public_bytes(encoding, serialization.PublicFormat.SubjectPublicKeyInfo)


def _generate() -> bytes:
    return Ed25519PrivateKey.generate().private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
