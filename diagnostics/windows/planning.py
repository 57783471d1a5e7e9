"""Planning and cancelling maintenance. Both are events, and raise InputError if they cannot be."""

from datetime import datetime

from django.utils.translation import gettext as _

from diagnostics.models import Window
from diagnostics.recording import checked_text, record_all
from diagnostics.windows.projector import CANCELLED, PLANNED
from journal.errors import InputError
from journal.models import Site
from journal.times import format_instant


def plan_window(
    site: Site, element: str, start: datetime, end: datetime, *, actor: str, note: str
) -> None:
    """Ahead or afterwards. Without an element, it covers the whole site."""
    if end <= start:
        raise InputError(_("The window must end after it starts."))
    if element and not site.elements.filter(name=element).exists():
        raise InputError(
            _("This site has no element “%(name)s”: pick one from the list, or leave it empty.")
            % {"name": element}
        )
    note = checked_text(note, missing=_("Say what the work is."))
    data = {"from": format_instant(start), "to": format_instant(end), "note": note}
    record_all(site, PLANNED, [(element, data)], actor)


def cancel_window(site: Site, window: Window, since: datetime, *, actor: str) -> None:
    """What lies before `since` still counts as maintenance."""
    if max(since, window.start) < window.end:
        data = {"window": window.id, "from": format_instant(max(since, window.start))}
        record_all(site, CANCELLED, [(window.element, data)], actor)
