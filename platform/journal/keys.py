"""The installation's Ed25519 key, which signs seals and evidence bundles."""

import fnmatch
from contextlib import suppress
from hashlib import sha256

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from journal import key_files

_SIGNING = "signing.pem"


def signing_key() -> Ed25519PrivateKey:
    pem = key_files.read_or_create(_SIGNING, _generate)
    key = serialization.load_pem_private_key(pem, password=None)
    if not isinstance(key, Ed25519PrivateKey):
        raise TypeError(f"{key_files.KEYS}/{_SIGNING} must hold an Ed25519 private key")
    return key


def retired_keys() -> list[Ed25519PublicKey]:
    """The public halves of earlier keys, with which old seals are still checked."""
    keys = []
    for name in fnmatch.filter(key_files.names(), "retired-*.pem"):
        # The seals of a key that cannot be read are then reported as broken.
        with suppress(ValueError):
            key = serialization.load_pem_public_key(key_files.read(name))
            if isinstance(key, Ed25519PublicKey):
                keys.append(key)
    return keys


def rotate_key() -> None:
    """Replace the signing key. Only the public half of the old one is kept."""
    old = signing_key().public_key()
    # In this order, a crash between the two leaves every seal good.
    key_files.write(f"retired-{fingerprint(old)[:16]}.pem", public_pem(old))
    key_files.write(_SIGNING, _generate())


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
