"""What some corrections would change, worked out without recording them."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from diagnostics.models import Alarm
from diagnostics.observation.queries import earliest_change
from history.trial import trial
from journal import stream, times
from journal.events import NewEvent
from journal.models import Site
from reports.issuing.issue import is_outdated
from reports.models import Report
from reports.periods import local_day

# An alarm is the same one while the same event is behind it, whatever it is called and dated.
_IDENTITY = ("origin", "code", "position")
_SHOWN = ("element", "severity", "count", "raised_at", "cleared_at", "excused", "acknowledged_at")


class Preview(NamedTuple):
    """How many alarms would be added, removed and altered, and the reports to be revised."""

    added: int
    removed: int
    altered: int
    reports: list[Report]

    def __str__(self) -> str:
        alarms, reports = sum(self[:3]), len(self.reports)
        text = _("This changes %(alarms)s and %(reports)s.") % {
            "alarms": ngettext("%(count)d alarm", "%(count)d alarms", alarms) % {"count": alarms},
            "reports": ngettext("%(count)d issued report", "%(count)d issued reports", reports)
            % {"count": reports},
        }
        if not alarms:
            return text
        parts = _("Alarms added: %(added)d; removed: %(removed)d; altered: %(altered)d.")
        return f"{text} {parts % self._asdict()}"


def preview(site: Site, corrections: Sequence[NewEvent]) -> Preview:
    with trial(site) as correct:
        position, before = stream.head(site).position, _alarms(site)
        correct(corrections)
        after = _alarms(site)
        gone, new = (
            Counter(row[: len(_IDENTITY)] for row in rows)
            for rows in (before - after, after - before)
        )
        reports = []
        if since := earliest_change(site, position):
            standing = Report.objects.filter(site=site, superseded=False).order_by(
                "first_day", "kind"
            )
            later = standing.filter(last_day__gte=local_day(site.zone, since))
            reports = [report for report in later if is_outdated(report, times.now())]
    return Preview((new - gone).total(), (gone - new).total(), (gone & new).total(), reports)


def _alarms(site: Site) -> set[tuple[object, ...]]:
    return set(Alarm.objects.filter(site=site).values_list(*_IDENTITY, *_SHOWN))
