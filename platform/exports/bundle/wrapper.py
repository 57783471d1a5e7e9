"""A signature over the ZIP file itself, kept in its comment.

The manifest covers the files inside. This covers the remaining bytes too, such as the dates in
the ZIP's headers, so that no byte of a bundle can change unnoticed.
"""

import io
from hashlib import sha256
from pathlib import Path
from typing import IO, Any

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

_LABEL = b"Lineside bundle signature "
COMMENT_BYTES = len(_LABEL) + 128
_CHUNK_BYTES = 1 << 20


class SigningWriter(io.RawIOBase):
    """Passes a ZIP on, but holds back its blank comment so that `sign` can take its place."""

    def __init__(self, target: IO[bytes]) -> None:
        self._target = target
        self._digest = sha256()
        self._held = b""

    def writable(self) -> bool:
        return True

    def write(self, content: Any) -> int:
        pending = self._held + content
        passed, self._held = pending[:-COMMENT_BYTES], pending[-COMMENT_BYTES:]
        self._digest.update(passed)
        self._target.write(passed)
        return len(content)

    def sign(self, key: Ed25519PrivateKey) -> None:
        self._target.write(_LABEL + key.sign(_LABEL + self._digest.digest()).hex().encode())


def has_wrapper_signature(path: Path, comment: bytes) -> bool:
    """Whether the ZIP file itself is signed.

    A bundle that was unpacked and zipped again has none. One changed byte cannot fake that.
    """
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 2 * COMMENT_BYTES))
        return len(comment) == COMMENT_BYTES or _LABEL in file.read()


def wrapper_is_intact(path: Path, key: Ed25519PublicKey) -> bool:
    digest = sha256()
    remaining = path.stat().st_size - COMMENT_BYTES
    with path.open("rb") as file:
        while remaining > 0 and (chunk := file.read(min(remaining, _CHUNK_BYTES))):
            digest.update(chunk)
            remaining -= len(chunk)
        comment = file.read()
    try:
        signature = bytes.fromhex(comment.removeprefix(_LABEL).decode())
        key.verify(signature, _LABEL + digest.digest())
    except (InvalidSignature, ValueError):
        return False
    return comment == _LABEL + signature.hex().encode()
