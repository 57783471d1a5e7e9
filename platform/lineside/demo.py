"""Fills the demo's home: the shipped examples, each with history made by the real runtime."""

import random
from datetime import datetime, timedelta

from django.db import connections, transaction

from diagnostics.alarms.anchors import action_data
from diagnostics.alarms.queries import alarms_at
from diagnostics.models import ActionKind
from interlocking.loader import example_names, load_layout
from journal import times
from journal.append import append
from journal.audit import desk_event
from journal.bulk import Progress
from journal.errors import InputError
from journal.models import Site
from journal.sites import ensure_site
from signalbox.layouts import load_layout_into
from signalbox.runtime.offline import offline_run

_STRIDE = timedelta(hours=3)


def missing_examples() -> list[str]:
    sites = Site.objects.railway()
    simulated = sites.filter(simulated=True)
    missing = [name for name in example_names() if not simulated.filter(code=name).exists()]
    # Nothing leaves a journal again. A log that was imported into a finished demo does no harm.
    if missing and (real := sites.filter(simulated=False).first()):
        raise InputError(
            f"site {real.code} in this database holds real records, which the demo must not join:"
            " unset DATABASE_URL, or point it at a database for the demo alone"
        )
    return missing


def make_history(example: str, days: int, progress: Progress) -> Site:
    """Create an example's site and simulate `days` whole days and today so far.

    An interruption leaves nothing behind.
    """
    layout = load_layout(example)
    with transaction.atomic():
        site = ensure_site(example, layout.timezone, name=layout.title, simulated=True)
        start = _start(site, days)
        load_layout_into(site, layout, time=start)
        with offline_run(site, start) as run:
            run.give("traffic", ["on", _time_of_day(site, start)])
            reached = start
            while (reached := reached + _STRIDE) < (now := times.now()):
                run.run_until(reached)
                progress((reached - start) // _STRIDE, (now - start) // _STRIDE)
            run.run_until(now)
            run.give("traffic", ["live", _time_of_day(site, now)])
    with connections["owner"].cursor() as cursor:
        cursor.execute("ANALYZE")
    return site


def acknowledge_old_alarms(site: Site) -> None:
    """Acknowledge the alarms that returned over a day ago, as staff would have done."""
    now = times.now()
    old = alarms_at([site], now).filter(returned_at__lt=now - timedelta(days=1))
    chance = random.Random(site.code)
    events = []
    alarms = list(old.order_by("raised_at", "id"))
    for alarm, data in zip(alarms, action_data(site, alarms), strict=True):
        seen_at = max(alarm.annunciated_at, alarm.last_raised_at)
        then = seen_at + timedelta(seconds=chance.randint(20, 600))
        events.append(
            desk_event(ActionKind.ACKNOWLEDGED.value, data, then, "demo", alarm.element or None)
        )
    append(site, events)


def _start(site: Site, days: int) -> datetime:
    now = times.now()
    if not days:
        return now
    return times.midnight(site.zone, now.astimezone(site.zone).date() - timedelta(days=days))


def _time_of_day(site: Site, instant: datetime) -> str:
    return f"time={instant.astimezone(site.zone):%H:%M:%S}"
