"""The files that were imported, kept as they came. Each is stored once, under its hash."""

from hashlib import sha256
from pathlib import Path
from typing import Any

import msgspec

from journal import files
from loggers.files.formats.packed import LogFile
from loggers.files.profile import ImportProfile

_PIECE = 1 << 20


def stored_name(digest: str) -> str:
    return f"{files.LASTING}/originals/{digest}"


def keep_original(file: LogFile, profile: ImportProfile, timezone: str) -> dict[str, Any]:
    """Store the file, and return what `import.recorded` says of it."""
    digest, size = sha256(), 0
    # Hashed as it is copied, since a logger may still be adding to it.
    with file.path.open("rb") as content, files.scratch_file() as copy:
        while piece := content.read(_PIECE):
            digest.update(piece)
            size += copy.write(piece)
        if not files.exists(name := stored_name(digest.hexdigest())):
            files.save(name, copy)
    return {
        "name": Path(file.name).name.encode(errors="replace").decode(),
        "sha256": digest.hexdigest(),
        "bytes": size,
        "timezone": timezone,
        # Through JSON, whose keys are all text.
        "profile": msgspec.json.decode(msgspec.json.encode(profile)),
    }
