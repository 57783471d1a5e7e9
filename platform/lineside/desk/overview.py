"""The status of each site, for the home page."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Any, TypeVar, cast

from django.core.cache import cache
from django.db.models import Count, Exists, Min, OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _

from diagnostics.alarms.queries import unfinished_alarms, worst_active
from diagnostics.maintenance.models import Restriction
from diagnostics.maintenance.work.restrictions import in_force
from diagnostics.models import Alarm, AlarmState, CounterUse, Severity, Window
from diagnostics.observation.queries import Hearing, earliest_change, hearings
from history.events import recorded_events
from journal.models import Checkpoint, Head, Site
from reports.availability import measure
from reports.content import WHOLE_SITE
from reports.figures import Figures
from reports.models import Target
from reports.periods import ONE_DAY, Period, local_day
from reports.targets import DEFAULT_TARGET
from signalbox.runtime import lease

# Well above the workers' periodic sweep, so that a busy moment is not reported as trouble.
_TOLERATED_LAG = timedelta(seconds=20)
_WEEK = timedelta(days=7)
_FIGURES_KEPT_S = 120
_MOST_CARDS, _CARDS_OF_MANY = 12, 6
_TONES = ("critical", "fault", "disturbance", "unknown", "ok")

_Row = TypeVar("_Row", Hearing, Window, Restriction)


@dataclass
class SiteStatus:
    site: Site
    sources: list[Hearing]
    silent: list[Hearing]
    # What hides alarms at present: the windows under way, and how many alarms are shelved.
    windows: list[Window]
    shelved: int
    restrictions: list[Restriction]
    worst: str | None
    open_alarms: int
    now: datetime
    target: float
    derived: int
    events_behind: int
    behind_since: datetime | None
    passed_over: int
    first_passed_over: int | None
    runtime_is_down: bool

    @cached_property
    def health(self) -> tuple[str, str]:
        """The site's tone and label. It is in order only if a source with heartbeats reports."""
        if self.worst in (Severity.CRITICAL, Severity.FAULT, Severity.DISTURBANCE):
            return self.worst, str(Severity(self.worst).label).capitalize()
        watched = any(source.silent_at for source in self.sources)
        if not watched or self.silent or self.behind_since or self.runtime_is_down:
            return "unknown", _("State unknown")
        if self.open_alarms and not self.worst:
            return "disturbance", _("Alarms to acknowledge")
        if self.restrictions:
            return "disturbance", _("Restricted")
        return ("disturbance", _("Early warning")) if self.worst else ("ok", _("In order"))

    @property
    def day(self) -> date:
        return local_day(self.site.zone, self.now) - ONE_DAY

    @cached_property
    def yesterday(self) -> Figures:
        period = Period.of_days(self.site.zone, self.day, self.day)
        return _figures(self.site, self.derived, period, self.now)

    @property
    def below_target(self) -> bool:
        return self.yesterday.verdict(self.target) == "below_target"

    @property
    def last_heard(self) -> datetime | None:
        return max((source.heard_at for source in self.sources), default=None)


def site_statuses(
    sites: Sequence[Site], open_alarms: QuerySet[Alarm], now: datetime
) -> list[SiteStatus]:
    worst = worst_active(sites, now)
    counts = dict(open_alarms.order_by().values_list("site").annotate(Count("id")))
    sources = _by_site(hearings(sites))
    under_way = Window.objects.filter(site__in=sites, start__lte=now, end__gt=now)
    windows = _by_site(under_way.order_by("element", "-end"))
    on_shelf = unfinished_alarms(sites, now).filter(Q(state=AlarmState.SHELVED))
    shelved = dict(on_shelf.order_by().values_list("site").annotate(Count("id")))
    restrictions = _by_site(in_force(sites))
    found = []
    for row in _annotated_sites(sites):
        own = sources[row.pk]
        is_behind = bool(row.waiting_since) and now - row.waiting_since > _TOLERATED_LAG
        found.append(
            SiteStatus(
                site=row,
                sources=own,
                # While the workers are behind, a source's newest events are not counted yet.
                silent=[] if is_behind else [source for source in own if source.is_silent(now)],
                windows=windows[row.pk],
                shelved=shelved.get(row.pk, 0),
                restrictions=restrictions[row.pk],
                worst=worst.get(row.pk),
                open_alarms=counts.get(row.pk, 0),
                now=now,
                derived=row.derived,
                target=DEFAULT_TARGET if row.target is None else row.target,
                events_behind=row.stored - row.derived,
                behind_since=row.waiting_since if is_behind else None,
                passed_over=row.passed_over,
                first_passed_over=row.first_passed_over,
                runtime_is_down=row.simulated and not row.is_running,
            )
        )
    return found


def _by_site(rows: Iterable[_Row]) -> dict[int, list[_Row]]:
    found = defaultdict(list)
    for row in rows:
        found[row.site_id].append(row)
    return found


def foremost(statuses: Sequence[SiteStatus]) -> tuple[list[SiteStatus], list[SiteStatus]]:
    """The sites that get a card, and the others. Of many, those in most trouble come first."""
    if len(statuses) <= _MOST_CARDS:
        return list(statuses), []
    ranked = sorted(statuses, key=lambda each: (_TONES.index(each.health[0]), each.health[1]))
    return ranked[:_CARDS_OF_MANY], ranked[_CARDS_OF_MANY:]


def _figures(site: Site, derived: int, period: Period, now: datetime) -> Figures:
    """A period's availability figures.

    They are cached until a late event changes them, as every open home page asks every few seconds.
    """
    key = f"home:{site.pk}:{period.start.timestamp()}"
    if kept := cache.get(key):
        as_of, figures = cast(tuple[int, Figures], kept)
        changed_from = None if as_of == derived else earliest_change(site, as_of)
        if changed_from is None or changed_from >= period.end:
            return figures
    figures = measure(site, period, now).total
    # Not for long: a silence that began before midnight is noticed without any event.
    cache.set(key, (derived, figures), _FIGURES_KEPT_S)
    return figures


def recent_operations(sites: Sequence[Site], now: datetime) -> list[tuple[CounterUse, int]]:
    """The last use of each counter, newest first, and how many uses the week has seen.

    Listed one by one, a crossing that is worked by hand would crowd out everything else.
    """
    week = CounterUse.objects.filter(site__in=sites, emergency=True, time__range=(now - _WEEK, now))
    counter = ("site_id", "element", "counter")
    counts = {row[:-1]: row[-1] for row in week.values_list(*counter).annotate(Count("time"))}
    latest = week.select_related("site").order_by(*counter, "-time").distinct(*counter)
    return [
        (use, counts.get((use.site_id, use.element, use.counter), 1))
        for use in sorted(latest, key=lambda use: use.time, reverse=True)
    ]


def _annotated_sites(sites: Sequence[Site]) -> list[Any]:
    """Each site with its target, its runtime, and how far its journal and derived tables are."""
    own = Q(site=OuterRef("pk"))
    stored, derived = (
        Coalesce(Subquery(model.objects.filter(own).values("position")), 0)
        for model in (Head, Checkpoint)
    )
    first_waiting = recorded_events().filter(own, position=OuterRef("derived") + 1)
    return list(
        Site.objects.filter(pk__in=[site.pk for site in sites])
        .annotate(stored=stored, derived=derived)
        .annotate(
            waiting_since=Subquery(first_waiting.values("recorded_at")),
            passed_over=Count("projection_failures__position", distinct=True),
            first_passed_over=Min("projection_failures__position"),
            target=Subquery(Target.objects.filter(own, kind=WHOLE_SITE).values("availability")),
            is_running=Exists(lease.unexpired().filter(own)),
        )
        .order_by("code")
    )
