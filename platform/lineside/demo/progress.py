"""How far the demo is with its history. A file tells the web server, which is another process."""

import time
from contextlib import suppress
from pathlib import Path

import msgspec
from django.conf import settings

# An older file was left behind by a demo that was killed.
_BELIEVED_S = 300


class DemoProgress(msgspec.Struct):
    """The site in hand, its share that is done, and how many sites are still to come after it."""

    site: str
    percent: int
    waiting: int


def tell(progress: DemoProgress | None) -> None:
    if progress is None:
        _path().unlink(missing_ok=True)
        return
    draft = _path().with_suffix(".new")
    draft.write_bytes(msgspec.json.encode(progress))
    draft.replace(_path())


def demo_progress() -> DemoProgress | None:
    with suppress(OSError, msgspec.DecodeError):
        if time.time() - _path().stat().st_mtime < _BELIEVED_S:
            return msgspec.json.decode(_path().read_bytes(), type=DemoProgress)
    return None


def _path() -> Path:
    return Path(settings.LINESIDE_HOME) / "demo-progress.json"
