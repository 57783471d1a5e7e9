"""Whole responses from the real web server, each on a site and at a place picked at random."""

import random
from collections.abc import Callable

import httpx

from benchmarks.scale import mix, stock_admin
from benchmarks.scale.tools import percentile_ms, seconds, served, show
from history.events import standing_events
from history.models import HistoryEvent
from journal import stream
from journal.models import Site
from search.paging import cursor_after

_REQUESTS = 200
_WARM_UPS = 5
_STOCK_REQUESTS = 10
_SEARCH = "/admin/search/"
_ROW = b'name="row"'

_random = random.Random(1)
# Each page's time at the first size of this run.
_first_ms: dict[str, float] = {}


def _some_event(site: Site, *, oldest: float = 1.0) -> HistoryEvent:
    position = _random.randint(500, int(stream.head(site).position * oldest))
    return standing_events(site).get(position=position)


def _some_element(site: Site) -> str:
    return _random.choice(site.elements.filter(kind="section").order_by("name")).name


def _some_code(site: Site) -> str:
    faults = standing_events(site).filter(type="fault.raised").order_by("time")[:50]
    return _random.choice(faults).data["code"]


_SEARCHES: dict[str, Callable[[Site], dict[str, str]]] = {
    "newest": lambda site: {},
    "deep": lambda site: {"cursor": cursor_after(_some_event(site, oldest=0.2))},
    "by element": lambda site: {"element": _some_element(site)},
    "by fault code": lambda site: {"code": _some_code(site)},
    "rare word": lambda site: {"q": mix.RARE_WORD},
    "absent word": lambda site: {"q": "zeppelin"},
}
_STOCK: dict[str, Callable[[Site], dict[str, object]]] = {
    "deep": lambda site: {"p": int(stream.head(site).position * 0.9) // 100},
    "rare word": lambda site: {"q": mix.RARE_WORD},
    "absent word": lambda site: {"q": "zeppelin"},
}


def measure() -> None:
    sites = mix.sites()
    with served("--role", "web") as client:
        for name, query in _SEARCHES.items():
            chosen = _random.choices(sites, k=_REQUESTS)
            asked = [(_SEARCH, {"site": site.code, **query(site)}) for site in chosen]
            ours_ms = _p95_ms(client, asked, rows=name != "absent word")
            _show(f"search, {name}", ours_ms, _beside_stock(name, sites, ours_ms))
        for name in ("newest", "rare word"):
            asked = [(_SEARCH, _SEARCHES[name](sites[0]))] * _REQUESTS
            _show(f"search of all sites, {name}", _p95_ms(client, asked, rows=True))
        seeks = [
            (
                f"/admin/sites/{s.code}/replay/reel/",
                {"at": int(_some_event(s).time.timestamp() * 1e3)},
            )
            for s in _random.choices(sites, k=_REQUESTS)
        ]
        _show("replay seek", _p95_ms(client, seeks))
        _show("home page", _p95_ms(client, [("/admin/", {})] * _REQUESTS))


def _show(page: str, p95_ms: float, more: str = "") -> None:
    growth = f", {p95_ms / _first_ms[page]:.2f}× the first size" if page in _first_ms else ""
    _first_ms.setdefault(page, p95_ms)
    show(page, f"p95 {p95_ms:.0f} ms{growth}{more}")


def _p95_ms(client: httpx.Client, asked: list[tuple[str, dict]], rows: bool = False) -> float:
    def get(path: str, query: dict) -> None:
        if (_ROW in client.get(path, params=query).raise_for_status().content) != rows:
            raise RuntimeError(f"{path} {query} did not give the page that was expected")

    for _ in range(_WARM_UPS):
        get(*asked[0])
    return percentile_ms([seconds(get, *request) for request in asked], 95)


def _beside_stock(name: str, sites: list[Site], ours_ms: float) -> str:
    if name not in _STOCK:
        return ""
    queries = [{"site_id": s.pk, **_STOCK[name](s)} for s in sites[:_STOCK_REQUESTS]]
    stock_ms = percentile_ms([seconds(stock_admin.fetch, query) for query in queries], 95)
    return f"; stock admin {stock_ms:,.0f} ms, {stock_ms / ours_ms:.1f}×"
