"""Which tests are planned for which elements, and when each is due."""

from bisect import bisect_right
from calendar import monthrange
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

import msgspec
from django.db.models import F, Q, QuerySet

from diagnostics.maintenance import events
from diagnostics.maintenance.models import Asset, Entry, TestResult
from diagnostics.maintenance.periodic.operations import count_operations
from diagnostics.wording import element_label
from history.events import History, history_of
from journal import times
from journal.events import DESK_SOURCE
from journal.models import Site
from loggers.files.imports import imported_positions
from presentation.links import page_url

_LAST_DAY = date(8998, 12, 31)


class Plan(NamedTuple):
    """A plan for one element or, without one, for all of a kind."""

    task: str
    element: str
    facts: events.PlanData


@dataclass
class PlannedTest:
    """One element's test, as it stands on some day."""

    site: Site
    element: str
    kind: str
    plan: Plan
    # None while it depends only on operations that have not been reached.
    due: date | None
    last_pass: datetime | None
    # A failure that no pass has followed.
    failed_at: datetime | None
    operations: int | None = None

    @property
    def task(self) -> str:
        return self.plan.task

    @property
    def title(self) -> str:
        return f"{element_label(self.element, self.kind, '')}: {self.task}"

    @property
    def url(self) -> str:
        return page_url("maintenance:test", self.site, element=self.element, task=self.task)

    def as_json(self) -> dict[str, Any]:
        return {"element": self.element, "task": self.task, "due": str(self.due)}


def one_period_after(day: date, every: str) -> date:
    """Months are added first, and kept within the month: 31 January leads to 28 February."""
    months, days = times.parse_period(every)
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    last = monthrange(year, month + 1)[1]
    return date(year, month + 1, min(day.day, last)) + timedelta(days=days)


def due_by(site: Site, day: date) -> list[PlannedTest]:
    """All that is due by a day, the earliest first. Tests done after that day do not count."""
    return [each for each in planned_tests(site, day) if each.due and each.due <= day]


def planned_tests(
    site: Site, day: date, element: str | None = None, *, exact: bool = True
) -> list[PlannedTest]:
    """Every planned test as it stood at the end of a day, the earliest due first.

    Unless `exact`, a large count of operations may be some minutes old.
    """
    day = min(max(day, times.EARLIEST.date()), _LAST_DAY)
    end = times.midnight(site.zone, day + timedelta(days=1))
    if not (plans := plans_at(site, end)):
        return []
    history = history_of(site)
    results = results_of(site).filter(time__lt=end)
    known = site.elements.all()
    if element is not None:
        results, known = results.filter(element=element), known.filter(name=element)
    passes, fails = (_last_of_each(results.filter(is_open=failed)) for failed in (False, True))
    found = []
    for name, kind, plan in _assigned(plans, known.values_list("name", "kind")):
        since, until = history.corrections.lives.get(name, (None, None))
        if (since and day < since) or (until and until < day):
            continue
        passed, failed = passes.get((name, plan.task)), fails.get((name, plan.task))
        is_failed = failed and (not passed or failed > passed)
        test = PlannedTest(site, name, kind, plan, None, passed, failed if is_failed else None)
        _set_due(history, test, since, end, exact)
        found.append(test)
    return sorted(found, key=lambda each: (each.due or date.max, each.element, each.task))


def with_plans(sites: Sequence[Site]) -> list[Site]:
    """Those of some sites that have ever had a plan."""
    plans = Entry.objects.filter(site__in=sites, type=events.PLANNED)
    planned = set(plans.values_list("site_id", flat=True).distinct())
    return [site for site in sites if site.pk in planned]


def plans_at(site: Site, end: datetime) -> list[Plan]:
    """The plans that held just before a time. One entered since counts where there was none."""
    own = Entry.objects.filter(site=site, type__in=(events.PLANNED, events.PLAN_ENDED))
    ordered = own.order_by("time", F("seq").asc(nulls_first=True), "event_id", "source")
    by_then, later = {}, {}
    for entry in ordered.exclude(position__in=_sent_by_devices(site, own)):
        subject = entry.task, entry.element, "" if entry.element else entry.data.get("kind", "")
        if entry.time < end:
            by_then[subject] = entry
        elif entry.type == events.PLANNED:
            later[subject] = entry
    return [
        Plan(entry.task, entry.element, msgspec.convert(entry.data, events.PlanData))
        for _subject, entry in sorted((later | by_then).items())
        if entry.type == events.PLANNED
    ]


def results_of(site: Site) -> QuerySet[TestResult]:
    """The results that count: not withdrawn, and entered or imported by a person."""
    own = TestResult.standing(site=site)
    return own.exclude(position__in=_sent_by_devices(site, own))


def _sent_by_devices(site: Site, entries: QuerySet[Any]) -> list[int]:
    """The API refuses these types, but the first release took any. A device names no person."""
    unsigned = entries.filter(~Q(source=DESK_SOURCE), actor="").values_list("position", flat=True)
    if not unsigned:
        return []
    files = sorted(imported_positions(site), key=lambda each: each.start)
    starts = [each.start for each in files]
    return [at for at in unsigned if not files or at not in files[bisect_right(starts, at) - 1]]


def _last_of_each(results: QuerySet[TestResult]) -> dict[tuple[str, str], datetime]:
    latest = results.order_by("element", "task", "-time").distinct("element", "task")
    return {(name, task): at for name, task, at in latest.values_list("element", "task", "time")}


def _assigned(
    plans: list[Plan], elements: Iterable[tuple[str, str]]
) -> Iterator[tuple[str, str, Plan]]:
    """Each element's plans. Its own takes the place of its kind's of the same name."""
    by_subject: dict[tuple[str, str], dict[str, Plan]] = {}
    for plan in plans:
        subject = plan.element, "" if plan.element else plan.facts.kind
        by_subject.setdefault(subject, {})[plan.task] = plan
    for name, kind in elements:
        own = by_subject.get(("", kind), {}) | by_subject.get((name, ""), {})
        yield from ((name, kind, plan) for plan in own.values())


def _set_due(
    history: History, test: PlannedTest, since: date | None, end: datetime, exact: bool
) -> None:
    facts, zone = test.plan.facts, test.site.zone
    if test.last_pass is None:
        test.due = max(facts.first_due, since or facts.first_due)
        return
    with suppress(ValueError):
        test.due = one_period_after(test.last_pass.astimezone(zone).date(), facts.every)
    if facts.operations:
        assets = Asset.standing(site=test.site, element=test.element)
        fitted = [each.facts.fitted_at for each in assets if each.facts.part in ("", facts.part)]
        start = max([test.last_pass, *(at for at in fitted if at and at < end)])
        test.operations, reached_at = count_operations(
            history, test.element, test.kind, (start, end), facts.operations, exact=exact
        )
        if reached_at:
            test.due = min(test.due or date.max, reached_at.astimezone(zone).date())
