"""The installation's Ed25519 key, which signs seals and evidence bundles."""

from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from django.conf import settings

from journal.private_files import read_or_create, replace

_SIGNING = "signing.pem"


def keys_folder() -> Path:
    return Path(settings.LINESIDE_HOME, "keys")


def signing_key() -> Ed25519PrivateKey:
    path = keys_folder() / _SIGNING
    key = serialization.load_pem_private_key(read_or_create(path, _generate), password=None)
    if not isinstance(key, Ed25519PrivateKey):
        raise TypeError(f"{path} must hold an Ed25519 private key")
    return key


def retired_keys() -> list[Ed25519PublicKey]:
    """The public halves of earlier keys, with which old seals are still checked."""
    keys = []
    for path in sorted(keys_folder().glob("retired-*.pem")):
        # The seals of a key that cannot be read are then reported as broken.
        with suppress(ValueError):
            if isinstance(
                key := serialization.load_pem_public_key(path.read_bytes()), Ed25519PublicKey
            ):
                keys.append(key)
    return keys


def rotate_key() -> None:
    """Replace the signing key. Only the public half of the old one is kept."""
    old = signing_key().public_key()
    # In this order, a crash between the two leaves every seal good.
    replace(keys_folder() / f"retired-{fingerprint(old)[:16]}.pem", public_pem(old))
    replace(keys_folder() / _SIGNING, _generate())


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
