"""The history of an example site, made by the real runtime."""

from datetime import UTC, date, datetime, timedelta
from operator import itemgetter
from typing import NamedTuple

from django.db import transaction

from diagnostics.inference.settings import turning_on
from interlocking.loader import load_layout
from journal import times
from journal.append import append
from journal.bulk import Progress
from journal.errors import InputError
from journal.models import Site
from journal.sites import ensure_site
from signalbox.layouts import load_layout_into
from signalbox.runtime.offline import offline_run

MAINTAINER = "demo maintainer"

_STRIDE = timedelta(hours=3)
# The quickest to make comes first, so that there is soon something to look at.
EXAMPLES = ("vrba", "lipa", "dolina")
# Its timetable is most of the work, so it gets no more than a fortnight.
_BUSIEST = "dolina"
_FORTNIGHT = timedelta(days=14)
# Trains a day. Before the last fortnight there are fewer, which saves time.
_FEW_TRAINS, _TRAINS = "trains=8", "trains=24"


class _Incident(NamedTuple):
    """Steps at times of day, so many days after today or after the first of last month."""

    of_last_month: bool
    days: int
    script: list[str]


_CABLE_THEFT = [
    *(f"01:30 fail {name} detection" for name in "1234"),
    *(f"07:10 repair {name} detection" for name in "1234"),
]
_OVERRUN = [
    *("00:30 traffic off", "02:00 train 9001 LW", "02:00:01 overrun-train 9001 20"),
    *("02:25 remove-train 9001", "02:30 traffic on"),
]
# Only inference finds a track circuit that drops by itself.
_DROPPED = ["02:00 traffic off", "03:10 occupy T2", "03:55 clear T2", "04:00 traffic on"]
# What random failures never bring.
_INCIDENTS = {
    "lipa": [
        _Incident(True, 11, _CABLE_THEFT),
        _Incident(True, 19, _OVERRUN),
        _Incident(False, -3, _DROPPED),
    ]
}


def missing_examples() -> list[str]:
    sites = Site.objects.railway()
    simulated = sites.filter(simulated=True)
    missing = [name for name in EXAMPLES if not simulated.filter(code=name).exists()]
    # Nothing leaves a journal again. A log that was imported into a finished demo does no harm.
    if missing and (real := sites.filter(simulated=False).first()):
        raise InputError(
            f"site {real.code} in this database holds real records, which the demo must not join:"
            " unset DATABASE_URL, or point it at a database for the demo alone"
        )
    return missing


def first_day(example: str, today: date, days: int | None) -> date:
    """The day from which a site has history. Without `days`, most reach back over last month."""
    if days is not None:
        return today - timedelta(days=days)
    return today - _FORTNIGHT if example == _BUSIEST else last_month(today)


def last_month(today: date) -> date:
    return (today.replace(day=1) - timedelta(days=1)).replace(day=1)


@transaction.atomic
def make_history(example: str, days: int | None, progress: Progress) -> Site:
    """Create an example's site, and simulate whole days and today so far.

    An interruption leaves nothing behind.
    """
    layout = load_layout(example)
    site = ensure_site(example, layout.timezone, name=layout.title, simulated=True)
    today = times.now().astimezone(site.zone).date()
    start = times.now() if days == 0 else times.midnight(site.zone, first_day(example, today, days))
    load_layout_into(site, layout, time=start)
    append(site, turning_on(site, actor=MAINTAINER))
    busier_at = times.midnight(site.zone, today - _FORTNIGHT)
    staged = [(busier_at, ["traffic", "on", _TRAINS]), *_incidents(site, today)]
    steps = sorted((each for each in staged if each[0] > start), key=itemgetter(0))
    with offline_run(site, start) as run:
        trains = _FEW_TRAINS if start < busier_at else _TRAINS
        run.give("traffic", ["on", trains, _time_of_day(site, start)])
        reached = start
        while (reached := reached + _STRIDE) < (now := times.now()):
            while steps and steps[0][0] <= reached:
                time, (verb, *args) = steps.pop(0)
                run.run_until(time)
                run.give(verb, args)
            run.run_until(reached)
            progress((reached - start) // _STRIDE, (now - start) // _STRIDE)
        run.run_until(now)
        run.give("traffic", ["live", _time_of_day(site, now)])
    return site


def _incidents(site: Site, today: date) -> list[tuple[datetime, list[str]]]:
    """A site's staged steps, each with its time."""
    steps = []
    for of_last_month, days, script in _INCIDENTS.get(site.code, ()):
        day = (last_month(today) if of_last_month else today) + timedelta(days=days)
        for clock, *words in map(str.split, script):
            local = datetime.fromisoformat(f"{day} {clock}").replace(tzinfo=site.zone)
            steps.append((local.astimezone(UTC), words))
    return steps


def _time_of_day(site: Site, instant: datetime) -> str:
    return f"time={instant.astimezone(site.zone):%H:%M:%S}"
