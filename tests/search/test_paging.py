"""Pages must hold exactly what the plain filter holds, in order, digested or not."""

import random
from datetime import UTC, datetime, timedelta

import pytest

from journal.append import append
from journal.audit import withdraw
from journal.sites import ensure_site
from search import scanning
from search.filters import InvalidSearchError, parse_search
from search.matching import matching
from search.paging import page
from tests.support.events import derive, event

START = datetime(2026, 3, 2, tzinfo=UTC)
SEARCHES = [
    ({}, lambda e: e.type not in ("measurement.taken", "source.heartbeat")),
    ({"background": "1"}, lambda e: True),
    ({"element": ["1", "3"], "background": "1"}, lambda e: e.element in ("1", "3")),
    ({"type": "fault"}, lambda e: e.type == "fault.raised"),
    ({"type": "measurement.taken"}, lambda e: e.type == "measurement.taken"),
    ({"type": "source"}, lambda e: e.type == "source.heartbeat"),
    ({"code": "c2"}, lambda e: e.data.get("code") == "c2"),
    ({"severity": "disturbance"}, lambda e: e.data.get("severity") == "disturbance"),
    ({"person": "ana", "source": "b"}, lambda e: e.actor == "ana" and e.source == "b"),
    ({"q": "cacak"}, lambda e: "Čačak" in e.data.get("text", "")),
    ({"q": "ana"}, lambda e: e.actor == "ana"),
    ({"q": "point reverse"}, lambda e: e.data.get("state") == "reverse"),
    (
        {"q": "cacak", "from": "2026-03-02T00:00:10Z", "to": "2026-03-02T00:00:30Z"},
        lambda e: "text" in e.data and 10 <= (e.time - START).seconds < 30,
    ),
]


def history(seed, count):
    """Out of time order, with many ties."""
    chance = random.Random(seed)
    for _ in range(count):
        fault = {"code": f"c{chance.randrange(3)}", "text": f"Čačak {chance.randrange(20)}"}
        type, data = chance.choice(
            [
                ("point.changed", {"state": chance.choice(["normal", "reverse"])}),
                ("fault.raised", {**fault, "severity": chance.choice(["fault", "disturbance"])}),
                ("measurement.taken", {"quantity": "throw_time", "value": chance.random()}),
                ("source.heartbeat", {"interval_s": 5}),
            ]
        )
        yield event(
            type,
            None if type == "source.heartbeat" else chance.choice("123"),
            START + timedelta(seconds=chance.randrange(40)),
            data=data,
            source=chance.choice("ab"),
            actor=chance.choice([None, "ana"]) if type == "point.changed" else None,
        )


def walk(search, oldest_first):
    pages = [page(search, size=17, oldest_first=oldest_first)]
    while pages[-1].next:
        pages.append(page(search, pages[-1].next, 17, oldest_first=oldest_first))
    return pages


@pytest.mark.parametrize(("parameters", "holds"), SEARCHES, ids=[str(s[0]) for s in SEARCHES])
def test_pages_hold_every_match_once_in_order(site, other_site, parameters, holds, monkeypatch):
    monkeypatch.setattr(scanning, "_FIRST_ROUND", 2)
    monkeypatch.setattr("search.matching._MOST_LISTED", 5)
    monkeypatch.setattr(scanning, "_NEAREST_EVENTS", 18)
    expected = []
    for each in (site, other_site):
        events = list(history(each.code, 70))
        append(each, events[:55])
        derive(each)
        append(each, events[55:])
        expected += [(e.time, each.pk, n) for n, e in enumerate(events, 1) if holds(e)]
    search = parse_search(parameters, [site, other_site])

    def keys(events):
        return [(e.time, e.site_id, e.position) for e in events]

    assert expected
    assert sorted(keys([*matching(search, site), *matching(search, other_site)])) == sorted(
        expected
    )
    for oldest_first in (False, True):
        pages = walk(search, oldest_first)
        found = keys(e for each in pages for e in each.events)
        assert found == sorted(expected, reverse=not oldest_first)
        assert pages[0].previous is None
        if len(pages) > 1:
            assert page(search, pages[1].previous, 17, oldest_first=oldest_first) == pages[0]


def test_withdrawn_events_are_not_found(site):
    fault = {"code": "leak", "severity": "fault"}
    append(site, [event("fault.raised", "1", data=fault) for _ in range(3)])
    derive(site)
    withdraw(site, "logger", 1, 2, actor="ana", reason="wrong file")
    search = parse_search({"q": "leak"}, [site])
    assert [each.position for each in page(search).events] == [3]
    derive(site)
    assert [each.position for each in page(search).events] == [3]


def test_kind_and_station_come_from_each_sites_own_layout(site, other_site):
    listed = [{"name": "1", "kind": "point", "station": "Lipa"}, {"name": "A", "kind": "signal"}]
    for each, elements in ((site, listed), (other_site, [{"name": "A", "kind": "point"}])):
        loaded = event("layout.loaded", data={"elements": elements})
        append(each, [loaded, event("a", "1"), event("a", "A")])
        derive(each)

    def found(**parameters):
        events = page(parse_search({"type": "a", **parameters}, [site, other_site])).events
        return {(each.site.code, each.element) for each in events}

    assert found(kind="signal") == {("lipa", "A")}
    assert found(station="Lipa") == {("lipa", "1")}
    assert found(q="point") == {("lipa", "1"), ("vrba", "A")}


def test_each_site_is_searched_in_its_own_local_time(site):
    london = ensure_site("kew", "Europe/London")
    for each in (site, london):
        append(each, [event("a", None, f"2026-03-02T{hour:02}:30Z") for hour in (7, 8, 9)])
    period = {"from": "2026-03-02 09:00", "to": "2026-03-02 10:00"}
    events = page(parse_search(period, [site, london])).events
    assert [(each.site.code, each.time.hour) for each in events] == [("kew", 9), ("lipa", 8)]


@pytest.mark.parametrize("oldest_first", [False, True])
def test_one_wording_among_many_may_fill_the_page(site, oldest_first):
    elements = [*"AAAAAAAAAAAA", *map(str, range(40)), *"AAAAAAAAAAAA"]
    append(site, [event("a", name, START + timedelta(hours=n)) for n, name in enumerate(elements)])
    derive(site)
    events = page(parse_search({"type": "a"}, [site]), size=14, oldest_first=oldest_first).events
    expected = range(1, 15) if oldest_first else range(64, 50, -1)
    assert [each.position for each in events] == list(expected)


@pytest.mark.parametrize("cursor", ["x", "n1-2", f"n{'9' * 18}-1-1", "n١-1-1"])
def test_a_damaged_cursor_is_bad_input(site, cursor):
    with pytest.raises(InvalidSearchError, match="cursor"):
        page(parse_search({}, [site]), cursor)
