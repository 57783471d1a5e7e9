"""Delays with twenty simulated sites running trains, and a live panel open on each."""

import random
import threading
import time
from itertools import cycle

import httpx

from benchmarks.scale.tools import administrator, percentile_ms, seconds, served, show
from diagnostics.models import Alarm
from history.deriving import catch_up, lag
from interlocking.loader import load_layout
from journal import stream, times
from journal.models import Event, Site
from journal.sites import ensure_site
from lineside.api.models import Token
from lineside.api.tokens import issue
from reports.models import Review
from signalbox.layouts import load_layout_into
from signalbox.runtime.offline import offline_run

_SITES = 20
_SAMPLES = 200
_PATIENCE_S = 120


class _Viewer(threading.Thread):
    """Reads a panel's stream as a browser does, and notes when the siding T4 is mentioned."""

    def __init__(self, client: httpx.Client, site: Site) -> None:
        super().__init__(daemon=True)
        self.client, self.site = client, site
        self.saw = threading.Event()
        self.saw_at = times.now()
        self.stopping = False

    def run(self) -> None:
        while not self.stopping:
            with self.client.stream("GET", f"/admin/sites/{self.site.code}/panel/stream/") as feed:
                for line in feed.iter_lines():
                    if self.stopping:
                        return
                    if '"T4"' in line and not self.saw.is_set():
                        self.saw_at = times.now()
                        self.saw.set()


def measure() -> None:
    run = times.now().strftime("%H%M%S")
    sites = [_running_site(f"live-{run}-{number:02}") for number in range(_SITES)]
    tokens = {s: issue(Token(name=s.code, site=s, user=administrator())) for s in sites}
    _settle_reports()
    with served() as client:

        def give(site: Site, words: str) -> httpx.Response:
            verb, *args = words.split()
            return client.post(
                f"/api/v1/sites/{site.code}/commands",
                json={"command": verb, "args": args},
                headers={"Authorization": f"Bearer {tokens[site]}"},
            )

        for site in sites:
            _wait(lambda site=site: give(site, "unblock M4").json().get("accepted"))
        _wait(lambda: sum(map(lag, Site.objects.all())) < 100)
        viewers = [_Viewer(client, site) for site in sites]
        for viewer in viewers:
            viewer.start()
        time.sleep(10)
        _sample("command to durable answer", viewers, lambda v, n: _command(give, v.site, n))
        _sample("field change to browser", viewers, lambda v, n: _change(give, v, n))
        _sample("fault to alarm", viewers, lambda v, n: _fault(give, v.site, n))
        for viewer in viewers:
            viewer.stopping = True
        for viewer in viewers:
            viewer.join()
    Site.objects.filter(code__startswith="live-").update(simulated=False)


def _settle_reports() -> None:
    """Mark past reports as done, as a real installation would have issued them night by night."""
    for site in Site.objects.railway():
        catch_up(site)
        reviewed = {"position": stream.head(site).position, "reviewed_at": times.now()}
        Review.objects.update_or_create(site=site, defaults={**reviewed, "postponed": []})


def _running_site(code: str) -> Site:
    site = ensure_site(code, "Europe/Belgrade", simulated=True)
    load_layout_into(site, load_layout("lipa"))
    with offline_run(site, times.now()) as run:
        run.give("traffic", ["live", "failures=0"])
    return site


def _sample(what: str, viewers: list[_Viewer], take) -> None:
    chance, samples_s = random.Random(1), []
    for number, viewer in zip(range(_SAMPLES), cycle(viewers), strict=False):
        time.sleep(chance.uniform(0, 0.2))
        samples_s.append(take(viewer, number // _SITES))
    show(what, ", ".join(f"p{p} {percentile_ms(samples_s, p):.0f} ms" for p in (50, 99)))


def _command(give, site: Site, turn: int) -> float:
    return seconds(
        lambda: give(site, f"{'unblock' if turn % 2 else 'block'} M4").raise_for_status()
    )


def _change(give, viewer: _Viewer, turn: int) -> float:
    viewer.saw.clear()
    changed_at = _time_of(viewer.site, give(viewer.site, f"{'clear' if turn % 2 else 'occupy'} T4"))
    if not viewer.saw.wait(_PATIENCE_S):
        raise RuntimeError("the panel never showed the change")
    return (viewer.saw_at - changed_at).total_seconds()


def _fault(give, site: Site, turn: int) -> float:
    """Seconds from a lamp failure to its alarm.

    Each turn breaks another lamp, so that each makes an alarm of its own.
    """
    lamp = f"{('B1', 'B2', 'C1', 'C2', 'A')[turn % 5]} {('aux-red', 'green')[turn // 5]}"
    alarms = Alarm.objects.filter(site=site, element=lamp.split()[0])
    before = alarms.count()
    failed_at = _time_of(site, give(site, f"fail {lamp}"))
    _wait(lambda: alarms.count() > before)
    return (times.now() - failed_at).total_seconds()


def _time_of(site: Site, answer: httpx.Response):
    return Event.objects.get(site=site, position=answer.raise_for_status().json()["position"]).time


def _wait(condition) -> None:
    deadline = time.monotonic() + _PATIENCE_S
    while not condition():
        if time.monotonic() > deadline:
            raise RuntimeError("gave up waiting")
        time.sleep(0.02)
