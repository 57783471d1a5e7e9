"""An element's life on one time line: faults, repairs, tests, parts, jobs and restrictions."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from operator import attrgetter
from typing import NamedTuple

from django.utils.text import capfirst
from django.utils.translation import gettext as _

from diagnostics.maintenance.assets.register import in_place_since
from diagnostics.maintenance.book.queries import RecordIndex
from diagnostics.maintenance.events import FAULT_RECORDED
from diagnostics.maintenance.models import Asset, Cover, FaultRecord, Job, Restriction
from diagnostics.maintenance.periodic.due import results_of
from diagnostics.models import Occurrence, Origin, Window
from diagnostics.wording import title_of
from history.events import history_of
from journal import times
from journal.models import Site
from presentation.links import event_url, page_url
from presentation.wording.vocabulary import duration


class Milestone(NamedTuple):
    time: datetime
    tone: str
    label: str
    text: str
    url: str = ""
    remark: str = ""
    records: tuple[FaultRecord, ...] = ()


def life_of(site: Site, element: str, most: int) -> list[Milestone]:
    """The latest milestones of an element, newest first."""
    found = list(_troubles(site, element, most))
    told = {record.number for each in found for record in each.records}
    covers = Cover.objects.filter(site=site, type=FAULT_RECORDED, element=element)
    # A record outlives the fault that a correction took away.
    starts = dict(
        covers.exclude(number__in=told).order_by("-start").values_list("number", "start")[:most]
    )
    for record in FaultRecord.standing(site=site, number__in=starts):
        found.append(
            Milestone(starts[record.number], "info", _("Fault book"), "", records=(record,))
        )
    for result in results_of(site).filter(element=element).order_by("-time")[:most]:
        verdict = ("fault", _("Failed")) if result.is_open else ("ok", _("Passed"))
        found.append(Milestone(result.time, *verdict, result.task, result.get_absolute_url()))
    found += [*_parts(site, element), *_work(site, element, most), *_service(site, element)]
    return sorted(found, key=attrgetter("time"), reverse=True)[:most]


def _troubles(site: Site, element: str, most: int) -> Iterator[Milestone]:
    own = Occurrence.objects.filter(site=site, element=element).exclude(origin=Origin.SYSTEM)
    if not (latest := list(own.order_by("-raised_at")[:most])):
        return
    index = RecordIndex(site, latest[-1].raised_at, times.LATEST)
    for each in latest:
        lasted_s = each.duration_s
        yield Milestone(
            each.raised_at,
            each.severity,
            str(capfirst(each.get_severity_display())),
            title_of(each.code, each.details),
            event_url(site, each.position),
            _("still open") if lasted_s is None else duration(lasted_s),
            tuple(index.of_fault(element, each.code, each.raised_at, each.cleared_at)),
        )


def _parts(site: Site, element: str) -> Iterator[Milestone]:
    for asset in Asset.standing(site=site, element=element).order_by("-number"):
        text = ", ".join(filter(None, [asset.part_name, asset.equipment_type, asset.facts.serial]))
        changes = (in_place_since(asset), _("Installed")), (asset.facts.removed_at, _("Removed"))
        for time, label in changes:
            if time:
                yield Milestone(time, "info", label, text, asset.get_absolute_url())


def _work(site: Site, element: str, most: int) -> Iterator[Milestone]:
    for each in Restriction.standing(site=site, element=element).order_by("-number")[:most]:
        since, lifted_at = each.facts.since, each.facts.lifted_at
        lasted = duration((lifted_at - since).total_seconds()) if lifted_at else _("still open")
        yield Milestone(since, "disturbance", each.label, each.facts.note, remark=lasted)
    for job in Job.standing(site=site, element=element, data__state="done").order_by("-time")[
        :most
    ]:
        done_at = job.facts.closed_at or job.time
        yield Milestone(done_at, "ok", str(job), job.facts.title, job.get_absolute_url())
    windows = Window.objects.filter(site=site, element=element)
    for window in windows.overlapping(times.EARLIEST, times.now()).order_by("-start")[:most]:
        lasted = duration((window.end - window.start).total_seconds())
        url = page_url("diagnostics:windows", site)
        yield Milestone(window.start, "planned", _("Maintenance"), window.note, url, lasted)


def _service(site: Site, element: str) -> Iterator[Milestone]:
    since, until = history_of(site).corrections.lives.get(element, (None, None))
    if since:
        yield Milestone(times.midnight(site.zone, since), "info", _("Put into service"), "")
    if until:
        end = times.midnight(site.zone, until + timedelta(days=1))
        yield Milestone(end, "unknown", _("Taken out of service"), "")
