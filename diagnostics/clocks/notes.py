"""A word about the clocks, for pages that show times from several sources."""

from datetime import timedelta
from typing import NamedTuple

from django.utils.translation import gettext as _

from diagnostics.clocks import wording
from diagnostics.clocks.agreement import Basis, SiteClocks, worst
from diagnostics.clocks.crossings import crossing_sources
from diagnostics.models import Alarm, Origin
from history.events import history_of
from history.timeline import Span
from journal.models import Site
from presentation.links import page_url

_ABOUT_CLOCKS = ("clock_out", "clock_off", "clock_ahead")
# A finding rests on changes of state from about this time around it.
_BEFORE, _AFTER = timedelta(minutes=2), timedelta(minutes=1)


class ClockNote(NamedTuple):
    text: str
    url: str
    is_doubt: bool = False


def alarm_note(alarm: Alarm) -> ClockNote | None:
    """Whether the clocks agree that a finding may rest on, or a link from an alarm about one."""
    site, at = alarm.site, alarm.raised_at
    if alarm.code in _ABOUT_CLOCKS:
        return ClockNote("", page_url("diagnostics:clocks", site, source=alarm.ref))
    history, sources = history_of(site), (alarm.details or {}).get("sources")
    if not sources and alarm.origin not in (Origin.FAULT, Origin.SYSTEM, Origin.CONDITION):
        near = history.events().filter(
            time__range=(at - _BEFORE, at + _AFTER), type__endswith=".changed"
        )
        sources = sorted(near.values_list("source", flat=True).distinct())
    agreement = SiteClocks(history).among(sources or (), at)
    if not sources or agreement.basis is Basis.ONE_CLOCK:
        return None
    text = _("The clocks of %(names)s:") % {"names": ", ".join(sources)}
    url = page_url("diagnostics:clocks", site)
    return ClockNote(f"{text} {wording.verdict(agreement)}", url, not agreement.is_known)


def warning_uncertainty(site: Site, crossing: str, period: Span) -> str:
    """What to write beside a crossing's warning times: the worse of the period's two ends."""
    clocks = SiteClocks(history_of(site))
    sources = crossing_sources(clocks.history, crossing)
    return wording.uncertainty(worst(clocks.among(sources, at) for at in period))
