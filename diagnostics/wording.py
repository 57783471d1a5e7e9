"""Says why an alarm fired, in the reader's language and the site's time."""

from datetime import tzinfo
from typing import Any

from django.utils.translation import gettext as _

from journal.times import parse_instant


def describe(code: str, ref: str, text: str, details: dict[str, Any] | None, zone: tzinfo) -> str:
    if not details:
        return text
    if code == "source_silent":
        return _("Source %(source)s has sent nothing since %(time)s.") % {
            "source": ref,
            "time": _local(details["since"], zone),
        }
    if code == "clock_ahead":
        return _("Source %(source)s sent an event dated %(time)s.") % {
            "source": ref,
            "time": _local(details["dated"], zone),
        }
    return text


def _local(instant: str, zone: tzinfo) -> str:
    return f"{parse_instant(instant).astimezone(zone):%Y-%m-%d %H:%M:%S}"
