"""Where the installation's keys are kept: in the home, or encrypted in a shared file store."""

from base64 import urlsafe_b64encode
from collections.abc import Callable
from pathlib import Path, PurePosixPath

from cryptography.fernet import Fernet, InvalidToken
from django.conf import settings
from django.utils.crypto import salted_hmac

from journal import files, private_files
from journal.locks import wait_for_lock

KEYS = "keys"


def names() -> list[str]:
    if settings.LINESIDE_SHARED_KEYS:
        return [PurePosixPath(name).name for name in files.names_in(KEYS)]
    return sorted(path.name for path in _folder().glob("[!.]*"))


def read(name: str) -> bytes:
    """Raises FileNotFoundError."""
    if not settings.LINESIDE_SHARED_KEYS:
        return (_folder() / name).read_bytes()
    try:
        return _cipher().decrypt(files.read(f"{KEYS}/{name}"))
    except InvalidToken:
        raise OSError(
            f"{KEYS}/{name} in the file store cannot be opened:"
            " give every machine the LINESIDE_SECRET_KEY that it was stored with"
        ) from None


def write(name: str, content: bytes) -> None:
    if settings.LINESIDE_SHARED_KEYS:
        files.save(f"{KEYS}/{name}", _cipher().encrypt(content))
    else:
        private_files.replace(_folder() / name, content)


def read_or_create(name: str, generate: Callable[[], bytes]) -> bytes:
    """A key that is made once. Machines that race to make it all end up with the same one."""
    if not settings.LINESIDE_SHARED_KEYS:
        return private_files.read_or_create(_folder() / name, generate)
    try:
        return read(name)
    except FileNotFoundError:
        with wait_for_lock(KEYS):
            if not files.exists(f"{KEYS}/{name}"):
                write(name, generate())
        return read(name)


def _folder() -> Path:
    return Path(settings.LINESIDE_HOME, KEYS)


def _cipher() -> Fernet:
    """Whoever has only the bucket can neither read a key nor slip in one of their own."""
    secret = salted_hmac("lineside keys", "", algorithm="sha256").digest()
    return Fernet(urlsafe_b64encode(secret))
