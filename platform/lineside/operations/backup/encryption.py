"""Backups in the format of age, which its own tools can decrypt without Lineside."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import pyrage
from pyrage import x25519

from journal import files
from journal.errors import InputError

_MAGIC = b"age-encryption.org/"
_PRIVATE = "AGE-SECRET-KEY-"


def write_new_key(path: Path) -> str:
    """Write a private key as `age-keygen` does, and return its public key."""
    key = x25519.Identity.generate()
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise InputError(f"{path} exists already, and may be the key to older backups") from None
    with os.fdopen(descriptor, "w") as file:
        file.write(f"# public key: {key.to_public()}\n{key}\n")
        file.flush()
        os.fsync(descriptor)
    return str(key.to_public())


def encrypt(source: IO[bytes], target: IO[bytes], public_keys: Iterable[str]) -> None:
    pyrage.encrypt_io(source, target, [x25519.Recipient.from_str(key) for key in public_keys])


@contextmanager
def decrypted(path: Path, key_file: Path | None) -> Iterator[Path]:
    """A backup in clear, for as long as the block lasts. One that is so already is not copied."""
    if not _is_encrypted(path):
        yield path
        return
    if key_file is None:
        raise InputError(f"{path} is encrypted: name the private key's file with --key")
    keys = _private_keys(key_file)
    with path.open("rb") as source, files.scratch_file() as clear:
        try:
            pyrage.decrypt_io(source, clear, keys)
        except (pyrage.DecryptError, OSError) as error:
            raise InputError(f"{path} could not be decrypted with {key_file}: {error}") from None
        clear.flush()
        yield Path(clear.name)


def _is_encrypted(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_MAGIC)) == _MAGIC


def _private_keys(path: Path) -> list[object]:
    try:
        words = path.read_text(encoding="utf-8-sig", errors="replace").split()
        keys = [x25519.Identity.from_str(word) for word in words if word.startswith(_PRIVATE)]
    except (OSError, pyrage.IdentityError) as error:
        raise InputError(f"{path} cannot be read as a private key: {error}") from None
    if not keys:
        raise InputError(f"{path} holds no private key: that is a line that begins {_PRIVATE}")
    return keys
