"""What corrections would change. Only the top package knows of reports, so it supplies that."""

from collections.abc import Callable, Sequence

from journal.events import NewEvent
from journal.models import Site

_preview: Callable[[Site, Sequence[NewEvent]], object]


def set_preview(function: Callable[[Site, Sequence[NewEvent]], object]) -> None:
    global _preview
    _preview = function


def preview(site: Site, corrections: Sequence[NewEvent]) -> str:
    return str(_preview(site, corrections))
