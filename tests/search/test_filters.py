from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from journal import times
from journal.models import SYSTEM_SITE, Site
from journal.times import parse_instant
from search.filters import InvalidSearchError, parse_search

LIPA = Site(pk=1, code="lipa", timezone="Europe/Belgrade")
SYSTEM = Site(pk=2, code=SYSTEM_SITE, timezone="UTC")


@pytest.fixture(autouse=True)
def just_after_local_midnight(monkeypatch):
    monkeypatch.setattr(times, "now", lambda: parse_instant("2026-12-20T23:30Z"))


@pytest.mark.parametrize(
    ("name", "typed", "meant"),
    [
        ("from", "20.12.2026. 14:05", "2026-12-20T13:05Z"),
        ("from", " 20. 12. 2026.\u00a014:05:07,5 ", "2026-12-20T13:05:07.5Z"),
        ("from", "2026-12-20T14:05:00 02:00", "2026-12-20T12:05Z"),
        ("from", "2026-12-20 14:05:00+02:00", "2026-12-20T12:05Z"),
        ("from", "46376,5", "2026-12-20T11:00Z"),
        ("from", "2026-03-29", "2026-03-28T23:00Z"),
        ("to", "2026-03-29", "2026-03-29T22:00Z"),
        ("to", "2026-03-29 00:00", "2026-03-28T23:00Z"),
        ("from", "25.10.2026 02:30", "2026-10-25T00:30Z"),
        ("to", "25.10.2026 02:30", "2026-10-25T01:30Z"),
        ("from", "today", "2026-12-20T23:00Z"),
        ("from", "Јуче 22:10", "2026-12-20T21:10Z"),
        ("from", "tomorrow 08:00", "2026-12-22T07:00Z"),
        ("from", "0:15", "2026-12-20T23:15Z"),
        ("from", "-2h", "2026-12-20T21:30Z"),
        ("to", "now", "2026-12-20T23:30Z"),
    ],
)
def test_typed_times_are_read_in_the_sites_zone(name, typed, meant):
    start, end = parse_search({name: typed}, [LIPA]).period(LIPA)
    assert (start or end) == parse_instant(meant)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"from": "03/04/2026"}, "from: .*03/04/2026.*either way round"),
        ({"to": "31.02.2026"}, "to: .*31.02.2026.* is not a time"),
        ({"from": "2026-03-05", "to": "2026-03-01"}, "ends before it begins"),
        ({"site": "vrba"}, "no site “vrba”"),
        ({"severity": "grave"}, "fault, disturbance"),
        ({"background": "maybe"}, "0, 1"),
        ({"element": "a\0"}, "forbidden character"),
        ({"q": "%%"}, "letters and digits"),
    ],
)
def test_bad_input_names_the_value_and_the_remedy(parameters, message):
    with pytest.raises(InvalidSearchError, match=message):
        parse_search(parameters, [LIPA])


@given(st.text("0123456789.-/:+ TZhdwe,", max_size=24))
def test_any_typing_gives_a_period_or_a_plain_refusal(typed):
    try:
        start, end = parse_search({"from": typed, "to": typed}, [LIPA]).period(LIPA)
    except InvalidSearchError as error:
        assert typed.strip() in error.problem
    else:
        assert start is None or timedelta(0) <= end - start <= timedelta(hours=25)


def test_logins_are_searched_only_when_asked_for():
    assert parse_search({}, [SYSTEM, LIPA]).sites == [LIPA]
    assert parse_search({"site": SYSTEM_SITE}, [SYSTEM, LIPA]).sites == [SYSTEM]


def test_a_description_for_paper_names_the_sites_and_the_very_times(site, monkeypatch):
    monkeypatch.setattr(times, "now", lambda: parse_instant("2026-03-03T11:00Z"))
    search = parse_search({"site": "lipa", "from": "-7d", "to": "yesterday", "q": "lamp"}, [site])
    assert dict(search.describe()) == {
        "Site": "Lipa",
        "From": "2026-02-24 12:00:00+01:00",
        "To": "2026-03-03 00:00:00+01:00",
        "Text": "lamp",
    }


@pytest.mark.parametrize(
    ("first", "meant"),
    [("2.3.2026. 08:00", "2026-03-02T08:00Z"), ("28.3.2026. 22:00", "2026-03-29T07:00Z")],
)
def test_a_bare_time_ends_the_period_after_its_start(first, meant):
    assert parse_search({"from": first, "to": "09:00"}, [LIPA]).period(LIPA)[1] == parse_instant(
        meant
    )
