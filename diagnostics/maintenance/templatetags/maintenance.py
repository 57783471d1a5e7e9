"""The maintenance system's parts of pages: `{% load maintenance %}`."""

from datetime import date, datetime
from typing import Any

from django import template
from django.utils.translation import gettext_lazy as _

from diagnostics.maintenance import words
from diagnostics.maintenance.book.queries import cures, records_of, restored_at
from diagnostics.maintenance.entries import today
from diagnostics.maintenance.files import files_of
from diagnostics.maintenance.life import life_of
from diagnostics.maintenance.models import Asset, Entry, FaultRecord, Job
from diagnostics.maintenance.periodic.due import planned_tests
from diagnostics.maintenance.work.jobs import jobs_of
from diagnostics.maintenance.work.recovery import Recovery, recoveries
from diagnostics.maintenance.work.restrictions import in_force
from diagnostics.models import Alarm, Origin
from journal.access import Right, may, sites_for
from journal.attachments import ACCEPTED
from journal.models import Site
from presentation.forms import UncountedPage, field
from presentation.links import page_url

register = template.Library()
register.filter("listed", words.listed)

_TABS = {
    "maintenance:work": _("My work"),
    "maintenance:book": _("Fault book"),
    "maintenance:tests": _("Tests"),
    "maintenance:assets": _("Assets"),
    "maintenance:handover": _("Handover"),
    "diagnostics:windows": _("Windows"),
}
_MILESTONES_A_PAGE = 15
_FEW_SERIES = 2


@register.inclusion_tag("maintenance/parts/tabs.html", takes_context=True)
def maintenance_tabs(context: template.Context, current: str) -> dict[str, Any]:
    nav = context["nav"]
    tabs = [(page_url(view, nav.site), label, view == current) for view, label in _TABS.items()]
    return {"tabs": [each for each in tabs if each[0]]}


@register.filter
def day(value: date | None) -> str:
    return value.isoformat() if value else "–"


@register.simple_tag(takes_context=True)
def alarm_maintenance(
    context: template.Context, alarm: Alarm, with_cures: bool = False
) -> dict[str, Any]:
    """An alarm's records and jobs, and what cured its trouble before."""
    if alarm.origin == Origin.SYSTEM and not alarm.element:
        return {}
    here, alike = cures(alarm, sites_for(context["request"].user)) if with_cures else ([], [])
    records, jobs = list(records_of(alarm)), list(jobs_of(alarm))
    return {
        "records": records,
        "jobs": jobs,
        "has_open_job": any(each.is_open for each in jobs),
        "cures": [(_("Here"), here), (_("On like equipment"), alike)] if here or alike else [],
    }


@register.inclusion_tag("maintenance/parts/element.html", takes_context=True)
def element_maintenance(context: template.Context, site: Site, element: str) -> dict[str, Any]:
    """What is fitted to an element, and the work that waits on it."""
    own = {"site": site, "element": element, "is_open": True}
    return {
        "site": site,
        "element": element,
        "today": today(site),
        "assets": Asset.standing(**own).order_by("number"),
        "jobs": Job.standing(**own).order_by("number"),
        "tests": planned_tests(site, today(site), element, exact=False),
        "may_maintain": may(context["request"].user, Right.MAINTAIN, site),
    }


@register.simple_tag
def element_restrictions(site: Site, element: str) -> Any:
    return in_force([site]).filter(element=element)


@register.simple_tag(takes_context=True)
def element_life(context: template.Context, site: Site, element: str) -> UncountedPage:
    asked = field(context["request"], "page")
    number = max(int(asked), 1) if asked.isdecimal() and len(asked) < 5 else 1
    found = life_of(site, element, number * _MILESTONES_A_PAGE + 1)
    rest = found[(number - 1) * _MILESTONES_A_PAGE :]
    return UncountedPage(rest[:_MILESTONES_A_PAGE], number, len(rest) > _MILESTONES_A_PAGE)


@register.inclusion_tag("maintenance/parts/files.html", takes_context=True)
def attached_files(context: template.Context, entry: Entry) -> dict[str, Any]:
    return {"files": files_of(entry), "may_maintain": context["may_maintain"], "accepted": ACCEPTED}


@register.inclusion_tag("maintenance/parts/recovery.html")
def readings_since(entry: FaultRecord | Job) -> dict[str, list[Recovery]]:
    """Whether the readings came back after the repair that a record or a job tells of."""
    began: datetime
    if isinstance(entry, FaultRecord):
        began = entry.facts.reported_at
        repaired = None if entry.facts.cancelled else restored_at(entry)
    else:
        began = entry.facts.trouble.start if entry.facts.trouble else entry.revisions()[0].time
        repaired = entry.facts.closed_at if entry.facts.state == "done" else None
    rows = recoveries(entry.site, entry.element, began, repaired) if repaired else []
    # A crossing has a dozen series, most of which had nothing to do with the repair.
    telling = [e for e in rows if len(rows) <= _FEW_SERIES or e.was_off or e.came_back is False]
    return {"rows": telling, "others": [each for each in rows if each not in telling]}
