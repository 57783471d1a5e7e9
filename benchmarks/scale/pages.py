"""Whole responses from the real web server, each on a site and at a place picked at random.

Nothing is asked for beforehand but the login page, so first views count. A site is picked as often
as its share of the events.
"""

import os
import random
import shutil
from collections.abc import Callable
from datetime import timedelta
from urllib.parse import urlencode

import httpx
from playwright.sync_api import sync_playwright

from benchmarks.scale import mix, station, stock_admin
from benchmarks.scale.tools import percentile_ms, seconds, served, show
from diagnostics.models import Alarm
from history.events import standing_events
from history.models import HistoryEvent
from journal import stream, times
from journal.models import Event, Site
from presentation.links import page_url
from search.paging import cursor_after

_REQUESTS, _STOCK_REQUESTS, _DRAWINGS = 100, 10, 20

_random = random.Random(1)
# Each page's time at the first size of this run.
_first_ms: dict[str, float] = {}

Address = Callable[[Site], str]


def _some_event(site: Site, *, oldest: float = 1.0) -> HistoryEvent:
    position = _random.randint(300, int(stream.head(site).position * oldest))
    return standing_events(site).filter(position=position)[0]


def _month(site: Site) -> dict[str, str]:
    last = Event.objects.filter(site=site, source="hut").latest("position").time.date()
    return {"from": str(last - timedelta(days=29)), "to": str(last)}


def _searches(view: str) -> dict[str, Address]:
    queries: dict[str, Callable[[Site], dict[str, str]]] = {
        "newest": lambda site: {},
        "deep": lambda site: {"cursor": cursor_after(_some_event(site, oldest=0.2))},
        "by element": lambda site: {"element": _random.choice(station.SECTIONS)},
        "by fault code": lambda site: {"code": _random.choice(station.CODES)},
        "common word": lambda site: {"q": "corroded"},
        "rare word": lambda site: {"q": mix.RARE_WORD},
        "absent word": lambda site: {"q": "zeppelin"},
    }
    found = {
        name: lambda site, query=query: page_url(view, site, **query(site))
        for name, query in queries.items()
    }
    return found | {
        f"all sites, {name}": lambda site, query=queries[name]: page_url(view, None, **query(site))
        for name in ("newest", "common word", "rare word")
    }


def _at(site: Site) -> str:
    return urlencode({"at": times.to_ms(_some_event(site).time)})


def _pages() -> dict[str, Address]:
    histograms = _searches("desk:histogram")
    return {
        "home": lambda site: page_url("desk:home", None),
        **{f"search, {name}": each for name, each in _searches("desk:search").items()},
        **{
            f"histogram, {name}": histograms[name]
            for name in ("newest", "by element", "common word", "all sites, newest")
        },
        "replay": lambda site: f"/admin/sites/{site.code}/replay/?{_at(site)}",
        "replay seek": lambda site: f"/admin/sites/{site.code}/replay/reel/?{_at(site)}",
        "event": lambda site: f"/admin/sites/{site.code}/events/{_some_event(site).position}/",
        "element": lambda site: page_url("desk:element", site, name=_random.choice(station.POINTS)),
        "alarms of all sites": lambda site: page_url("diagnostics:alarms", None),
        "alarm": lambda site: _random.choice(Alarm.objects.filter(site=site)).get_absolute_url(),
        "availability, 30 days": lambda site: page_url(
            "reports:availability", site, **_month(site)
        ),
        "trains": lambda site: page_url("diagnostics:trains", site),
        "trends": lambda site: page_url("diagnostics:trends", site),
        "my work": lambda site: "/admin/maintenance/",
    }


_STOCK: dict[str, Callable[[Site], dict[str, object]]] = {
    "search, deep": lambda site: {"p": int(stream.head(site).position * 0.9) // 100},
    "search, rare word": lambda site: {"q": mix.RARE_WORD},
    "search, absent word": lambda site: {"q": "zeppelin"},
}


def measure() -> None:
    sites = mix.sites()
    sizes = [stream.head(site).position for site in sites]
    with served("--role", "web") as client:
        client.get("/admin/login/")
        for name, address in _pages().items():
            chosen = _random.choices(sites, sizes, k=_REQUESTS)
            taken_s = [seconds(_get, client, name, path) for path in list(map(address, chosen))]
            p95_ms = percentile_ms(taken_s, 95)
            first = f", the first {taken_s[0] * 1000:.0f} ms"
            _show(name, p95_ms, first + _beside_stock(name, chosen, p95_ms))
        _draw(client, _random.choices(sites, sizes, k=_DRAWINGS))


def _get(client: httpx.Client, name: str, path: str) -> None:
    has_rows = b'name="row"' in client.get(path).raise_for_status().content
    # A small site may have no fault with some code or word.
    is_sure = name.startswith("search") and "code" not in name and "common" not in name
    if is_sure and has_rows == ("absent" in name):
        raise RuntimeError(f"{path} did not give the page that was expected")


def _draw(client: httpx.Client, sites: list[Site]) -> None:
    """From asking for a page until Chromium has painted what it is for."""
    if not (program := shutil.which(os.environ.get("LINESIDE_CHROMIUM", "chromium"))):
        return
    shown = {
        "home": "#alarms",
        "search, newest": "#histogram svg",
        "replay": "svg [data-state=clear]",
    }
    with sync_playwright() as playwright:
        os.environ["DJANGO_ALLOW_ASYNC_UNSAFE"] = "true"
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])
        page, url = browser.new_page(), str(client.base_url)
        cookies = client.cookies.items()
        page.context.add_cookies([{"name": n, "value": v, "url": url} for n, v in cookies])
        for name, selector in shown.items():
            taken_s = []
            for path in list(map(_pages()[name], sites)):
                page.goto("about:blank")
                page.goto(url + path, wait_until="commit")
                seen = f"() => document.querySelector('{selector}') && performance.now()"
                taken_s.append(page.wait_for_function(seen).json_value() / 1000)
            _show(f"{name}, drawn in Chromium", percentile_ms(taken_s, 95))
        browser.close()


def _show(page: str, p95_ms: float, more: str = "") -> None:
    growth = f", {p95_ms / _first_ms[page]:.2f}× the first size" if page in _first_ms else ""
    _first_ms.setdefault(page, p95_ms)
    show(page, f"p95 {p95_ms:.0f} ms{growth}{more}")


def _beside_stock(name: str, sites: list[Site], ours_ms: float) -> str:
    if name not in _STOCK:
        return ""
    queries = [{"site_id": s.pk, **_STOCK[name](s)} for s in sites[:_STOCK_REQUESTS]]
    stock_ms = percentile_ms([seconds(stock_admin.fetch, query) for query in queries], 95)
    return f"; stock admin {stock_ms:,.0f} ms, {stock_ms / ours_ms:.1f}×"
