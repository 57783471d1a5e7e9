import random
from datetime import timedelta
from itertools import pairwise

import pytest

from journal.append import append
from journal.times import parse_instant
from search import histogram as module
from search.filters import parse_search
from search.histogram import histogram
from tests.support.events import derive, event

START = parse_instant("2026-10-15T00:00Z")
FAULT = {"code": "leak", "severity": "fault"}


@pytest.fixture
def events(site):
    chance = random.Random(1)
    kinds = [("fault.raised", FAULT), ("noted", {}), ("source.heartbeat", {"interval_s": 5})]
    made = [
        event(type, "1", START + timedelta(days=20) * chance.random(), data=data)
        for type, data in chance.choices(kinds, k=500)
    ]
    append(site, made)
    derive(site)
    return [each for each in made if each.type != "source.heartbeat"]


@pytest.mark.parametrize(
    "period",
    [
        {},
        {"from": "2026-10-01", "to": "2026-11-30"},
        {"from": "2026-10-24 03:17", "to": "2026-10-26 20:41"},
        {"from": "2026-10-25 00:10", "to": "2026-10-25 09:00"},
        {"from": "1900-01-01", "to": "8999-12-31"},
    ],
)
def test_buckets_tile_the_period_and_count_exactly(site, events, period):
    for filters in ({}, {"element": "1"}):
        buckets = histogram(parse_search({**period, **filters}, [site]))
        assert 10 < len(buckets) < 75
        assert all(one.start < one.end == other.start for one, other in pairwise(buckets))
        for bucket in buckets:
            types = [each.type for each in events if bucket.start <= each.time < bucket.end]
            assert (bucket.events, bucket.faults) == (len(types), types.count("fault.raised"))


def test_days_begin_at_local_midnight_across_a_change_of_the_clocks(site, events):
    buckets = histogram(parse_search({"from": "2026-10-01", "to": "2026-11-30"}, [site]))
    assert {bucket.start.astimezone(site.zone).hour for bucket in buckets} == {0}


def test_what_was_not_counted_is_not_shown_as_nothing(site, events, monkeypatch):
    monkeypatch.setattr(module, "MOST_COUNTED", 100)
    counts = [bucket.events for bucket in histogram(parse_search({"element": "1"}, [site]))]
    assert counts[0] is None
    assert 0 < sum(filter(None, counts)) <= 100
