"""The definition, case by case. Other monitoring tools have got most of these wrong."""

from datetime import date, timedelta
from zoneinfo import ZoneInfo

import pytest

from journal.sites import ensure_site
from reports.content import Cause
from reports.figures import Figures
from reports.outages import longest_outages
from reports.periods import Period
from reports.query import parse_availability_query
from reports.trend import trend
from tests.reports.support import DAY_S, HOUR_S, at, beats, deliver, fault, measured, seen, window
from tests.support.events import event


@pytest.fixture
def watched(site):
    """Point 1 is observed for most of the year."""
    deliver(site, seen("1", "2026-01-01 00:00", "2026-11-30 00:00"))
    return site


def point(site, *days, **options):
    return measured(site, *days, **options).elements["1"]


def test_overlapping_faults_count_once(watched):
    deliver(watched, fault("1", "08:00", "09:00") + fault("1", "08:30", "10:00", code="stuck"))
    figures = point(watched)
    assert figures == Figures(down_s=2 * HOUR_S, up_s=22 * HOUR_S, faults=2, outages=1)
    assert (figures.availability, figures.mtbf_s, figures.mttr_s) == (22 / 24, 79_200, 7_200)


def test_overlapping_windows_count_once(watched):
    deliver(watched, window("1", "08:00", "09:00") + window("1", "08:30", "09:30"))
    deliver(watched, window(None, "09:00", "10:00"))
    assert point(watched) == Figures(planned_s=2 * HOUR_S, up_s=22 * HOUR_S)


def test_a_fault_that_outlasts_its_window_is_down_from_the_windows_end(watched):
    deliver(watched, fault("1", "08:07", "09:00") + window("1", "08:00", "08:15"))
    figures = point(watched)
    assert (figures.down_s, figures.planned_s, figures.outages) == (45 * 60, 15 * 60, 1)


def test_a_fault_inside_adjoining_windows_is_no_outage_even_across_midnight(watched):
    deliver(watched, window("1", "23:00", "2026-03-03 00:30"))
    deliver(watched, window(None, "2026-03-03 00:30", "2026-03-03 02:00"))
    deliver(watched, fault("1", "23:30", "2026-03-03 01:00"))
    assert point(watched) == Figures(planned_s=HOUR_S, up_s=23 * HOUR_S, faults=1)
    deliver(watched, fault("1", "2026-03-03 01:00", "2026-03-03 03:00", code="stuck"))
    assert point(watched).outages == 1


def test_an_outage_across_midnight_is_one_outage_split_between_the_days(watched):
    deliver(watched, fault("1", "23:00", "2026-03-03 02:00"))
    first, second = point(watched), point(watched, "2026-03-03")
    assert (first.down_s, first.outages, first.faults) == (HOUR_S, 1, 1)
    assert (second.down_s, second.outages, second.faults, second.mttr_s) == (7200, 0, 0, None)
    assert point(watched, "2026-03-02", "2026-03-03").outages == 1


def test_a_fault_that_follows_on_at_midnight_continues_the_outage(watched):
    deliver(watched, fault("1", "23:00", "2026-03-03 00:00"))
    deliver(watched, fault("1", "2026-03-03 00:00", "2026-03-03 01:00", code="stuck"))
    second = point(watched, "2026-03-03")
    assert (second.faults, second.outages) == (1, 0)


@pytest.mark.parametrize(
    ("day", "hours", "hours_down"), [("2026-03-29", 23, 2), ("2026-10-25", 25, 4)]
)
def test_the_days_on_which_the_clocks_change(watched, day, hours, hours_down):
    deliver(watched, fault("1", f"{day} 01:00", f"{day} 04:00"))
    figures = point(watched, day)
    assert (figures.down_s, figures.up_s) == (hours_down * HOUR_S, (hours - hours_down) * HOUR_S)


@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [("America/Havana", date(2023, 3, 12), 23), ("America/Havana", date(2023, 11, 5), 25)],
)
def test_days_neither_overlap_nor_part_where_clocks_change_at_midnight(db, zone, day, hours):
    site = ensure_site("habana", zone)
    eve, period = (
        parse_availability_query(site, {"from": str(each), "to": str(each)}).period
        for each in (day - timedelta(days=1), day)
    )
    assert period == Period.of_days(ZoneInfo(zone), day, day)
    assert (eve.end, period.end - period.start) == (period.start, timedelta(hours=hours))


def test_the_monitors_own_silence_is_neither_up_nor_down(site):
    deliver(site, beats(HOUR_S, "00:00", "03:00", "12:00", "15:00", "18:00"))
    deliver(site, fault("1", "02:00", "13:00"))
    assert point(site) == Figures(
        unknown_s=15 * HOUR_S, down_s=2 * HOUR_S, up_s=7 * HOUR_S, faults=1, outages=1
    )


def test_a_silence_counts_once_it_is_longer_than_three_intervals(site):
    deliver(site, beats(60, "00:00") + seen("1", "00:00"))
    assert point(site, now="00:03:00") == Figures(up_s=180)
    assert point(site, now="00:03:01") == Figures(unknown_s=181)


def test_one_source_that_still_watches_is_enough(site):
    deliver(site, beats(60, "00:00", source="dead") + seen("1", "00:00", source="dead"))
    deliver(site, seen("1", "06:00", "12:00") + fault("1", "11:00"))
    assert point(site) == Figures(
        unknown_s=18 * HOUR_S, down_s=HOUR_S, up_s=5 * HOUR_S, faults=1, outages=1
    )


def test_a_log_observes_from_its_first_event_to_its_last_but_an_open_fault_goes_on(site):
    deliver(site, seen("1", "06:00") + fault("2", "18:00"))
    elements = measured(site).elements
    assert elements["1"] == Figures(unknown_s=12 * HOUR_S, up_s=12 * HOUR_S)
    assert (elements["2"].down_s, elements["2"].unknown_s) == (6 * HOUR_S, 6 * HOUR_S)


def test_a_period_that_has_not_ended_counts_only_up_to_now(watched):
    deliver(watched, fault("1", "08:00", "12:00") + fault("1", "15:00", "16:00"))
    deliver(watched, window(None, "20:00", "22:00"))
    assert point(watched, now="10:00") == Figures(down_s=7200, up_s=28_800, faults=1, outages=1)
    future = point(watched, "2026-03-03", now="10:00")
    assert (future, future.availability, future.mtbf_s) == (Figures(), None, None)


def test_a_clear_that_arrives_before_its_raise(watched):
    raised, cleared = fault("1", "08:00", "08:00:01.250")
    deliver(watched, [cleared], [raised])
    assert point(watched) == Figures(down_s=1.25, up_s=DAY_S - 1.25, faults=1, outages=1)


def test_a_fault_that_lasts_no_time_is_no_outage(watched):
    deliver(watched, fault("1", "08:00", "08:00"))
    assert point(watched) == Figures(up_s=DAY_S, faults=1)


def test_a_disturbance_is_degraded_up_time_until_it_becomes_a_fault(watched):
    deliver(watched, fault("1", "08:00", severity="disturbance") + fault("1", "10:00", "11:00"))
    assert point(watched) == Figures(
        down_s=HOUR_S, up_s=23 * HOUR_S, degraded_s=7200, faults=1, disturbances=1, outages=1
    )


def test_totals_leave_out_routes_and_names_that_were_only_mentioned(watched):
    route = event("route.changed", "A-C1", data={"state": "free"})
    deliver(watched, [route, event("command.refused", "typo"), *fault("2", "08:00", "20:00")])
    result = measured(watched)
    assert list(result.elements) == ["1", "2", "A-C1", "typo"]
    assert (result.total.availability, result.total.unknown_s) == (0.75, 0)


def test_the_outages_add_up_to_the_figures_and_name_their_faults(watched):
    deliver(watched, fault("1", "2026-03-01 22:00", "01:00") + fault("1", "20:00", text="ice"))
    deliver(watched, fault("1", "10:00", "10:30") + window("1", "09:00", "11:00"))
    (last, first), more = longest_outages(measured(watched), 10)
    assert (first.down_s + last.down_s, more) == (point(watched).down_s, 0)
    assert (first.start, first.began_before, first.goes_on) == (at("00:00"), True, False)
    assert (last.end, last.began_before, last.goes_on) == (at("2026-03-03 00:00"), False, True)
    assert last.causes == [Cause("lost", 5, "ice")]
    assert longest_outages(measured(watched), 1) == ([last], 1)


@pytest.mark.parametrize(
    ("first", "last", "points"),
    [
        ("2026-03-01", "2026-03-31", 31),
        ("2026-01-15", "2026-06-10", 6),
        ("1900-01-01", "8999-12-31", 62),
    ],
)
def test_a_trend_adds_up_to_its_period(watched, first, last, points):
    deliver(watched, fault("1", "23:00", "2026-04-03 02:00"))
    result = measured(watched, first, last)
    parts = [each.figures for each in trend(result)]
    assert len(parts) == points
    for name in ("down_s", "up_s", "unknown_s", "outages"):
        assert sum(getattr(part, name) for part in parts) == getattr(result.total, name)
