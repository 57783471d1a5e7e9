"""Histories from which a figure could say more, or other, than what happened."""

import io
import json

import pytest
from django.core.management import call_command

from diagnostics.windows import plan_window
from history.correcting import clock_correction
from history.deriving import rebuild
from interlocking.loader import load_layout
from journal.append import append
from reports import files
from reports.figures import Figures
from reports.models import Report
from reports.outages import longest_outages
from reports.schedule import issue_due
from signalbox.layouts import layout_event
from tests.reports.support import (
    DAY_S,
    HOUR_S,
    at,
    beats,
    deliver,
    fault,
    import_file,
    measured,
    seen,
    window,
)
from tests.support.events import derive, event

WHOLE_DAY = ("00:00", "2026-03-03 00:00")


def headline(site, clock):
    clock("2026-03-03 00:10")
    issue_due(site)
    latest = Report.objects.get(kind="day", first_day="2026-03-02", superseded=False)
    return latest.headline.replace("\N{NO-BREAK SPACE}", " ")


@pytest.fixture
def lipa(site, clock):
    """The example station, with every element observed throughout 2 March."""
    layout = load_layout("lipa")
    reported = [
        event(
            "measurement.taken", name, at("00:00"), data={"quantity": "q", "value": 1, "unit": "V"}
        )
        for name in layout.elements
    ]
    deliver(site, [layout_event(site, layout, "ana"), *reported, *beats(DAY_S, *WHOLE_DAY)])
    return site


def routes_down(site):
    return {each["route"]: each["down_s"] for each in measured(site).as_json()["routes"]}


def test_a_power_cut_takes_every_element_down_as_one_outage(site, clock):
    deliver(site, seen("1", *WHOLE_DAY) + seen("2", "00:00") + fault("2", "08:00", "09:00"))
    deliver(site, fault(None, "07:00", "15:00", code="power_cut"))
    result = measured(site)
    assert [each.down_s for each in result.elements.values()] == [8 * HOUR_S] * 2
    assert (result.total.outages, result.total.mttr_s) == (1, 8 * HOUR_S)
    assert [(each.element, each.down_s) for each in longest_outages(result, 9)[0]] == [("", 28_800)]
    assert headline(site, clock).startswith("The whole site was out of service for 8 h: power cut.")


def test_a_lost_link_is_unknown_time_and_housekeeping_is_no_fault(site):
    deliver(site, seen("1", *WHOLE_DAY) + fault(None, "08:00", "10:00", code="link_lost"))
    deliver(site, fault(None, "12:00", code="journal_damaged", source="lineside"))
    deliver(site, fault(None, "12:00", code="cannot_record", source="runtime"))
    assert measured(site).total == Figures(unknown_s=2 * HOUR_S, up_s=22 * HOUR_S)


def test_an_element_has_no_time_before_it_is_first_heard_of(site):
    deliver(
        site, seen("1", "2026-01-01 00:00") + fault("1", "2026-02-10 00:00", "2026-02-11 00:00")
    )
    deliver(site, seen("2", "2026-03-20 12:00") + seen("3", "2099-01-01 00:00"))
    february = measured(site, "2026-02-01", "2026-02-28")
    assert (list(february.elements), february.total.availability) == (["1"], 27 / 28)
    assert february.total.observed == 1
    assert measured(site, "2026-03-19", "2026-03-20").elements["2"].up_s == 12 * HOUR_S


def test_a_fault_log_vouches_for_its_elements_from_its_start(site):
    log = fault("1", "2026-03-01 08:00", "2026-03-01 09:00") + fault("2", "2026-03-05 08:00")
    import_file(site, log + seen("3", "2026-03-04 08:00"))
    assert measured(site).elements == dict.fromkeys("12", Figures(up_s=DAY_S))


def test_a_layout_loaded_later_adds_nothing_to_the_past_but_its_routes(site):
    deliver(site, seen("1", *WHOLE_DAY) + fault("1", "08:00", "10:00"))
    deliver(site, [layout_event(site, load_layout("lipa"), "ana")])
    assert (list(measured(site).elements), routes_down(site)["A-C2"]) == (["1"], 7200)


def test_a_clock_correction_moves_a_files_period(site):
    import_file(site, seen("1", "2026-01-01 00:00", "2026-01-02 00:00"))
    import_file(site, seen("1", "2026-03-02 06:00", "2026-03-04 00:00"))
    deliver(site, [clock_correction(site, "logger", HOUR_S, actor="ana", reason="summer time")])
    assert measured(site).total == Figures(unknown_s=5 * HOUR_S, up_s=19 * HOUR_S)


def test_a_fault_that_eases_is_degraded_from_then_on(site):
    deliver(site, fault("X1", "08:00") + fault("X1", "08:10", "12:00", severity="disturbance"))
    result = measured(site)
    assert (result.total.down_s, result.total.degraded_s, result.total.faults) == (600, 13_800, 1)
    [outage], _ = longest_outages(result, 9)
    assert (outage.end, outage.goes_on) == (at("08:10"), False)


def test_a_live_fault_dated_1970_counts_from_its_arrival(site, clock):
    clock("08:00")
    deliver(site, seen("1", "2025-06-01 00:00", "00:00"))
    deliver(site, fault("1", "2025-07-01 08:00", "2025-07-01 09:00"))
    deliver(site, fault("1", "1970-01-01 12:00"))
    clock("10:00")
    deliver(site, fault("1", "10:00", "10:00")[1:])
    assert measured(site, "2025-01-01", "2025-12-31").total.down_s == HOUR_S
    assert measured(site).total.down_s == 2 * HOUR_S
    issue_due(site)
    assert not Report.objects.filter(first_day__lt="2025-01-01").exists()


def test_a_source_with_only_a_date_of_1970_causes_no_report_for_it(site, clock):
    deliver(site, fault("1", "1970-01-01 12:00"))
    assert "The one outage cost 1 h" in headline(site, clock)
    assert Report.objects.count() == 1


def test_an_imported_fault_dated_1970_counts_nowhere(site):
    import_file(site, fault("1", "1970-01-01 12:00", "08:00") + seen("1", "2026-03-03 00:00"))
    assert measured(site).total == Figures(unknown_s=8 * HOUR_S, up_s=16 * HOUR_S)
    assert measured(site, "1970-01-01").elements == {}


@pytest.mark.parametrize(
    ("figures", "verdict"),
    [
        (Figures(up_s=90, unknown_s=10), "on_target"),
        (Figures(up_s=89, unknown_s=11), "not_enough_data"),
        (Figures(up_s=400, down_s=5, unknown_s=9595), "not_enough_data"),
        (Figures(up_s=400, down_s=11, unknown_s=9589), "below_target"),
        (Figures(up_s=998, down_s=2), "below_target"),
        (Figures(planned_s=5), "not_enough_data"),
    ],
)
def test_a_verdict_says_no_more_than_its_data(figures, verdict):
    assert figures.verdict(0.999) == verdict


def test_a_backdated_window_is_named_with_the_figure_that_it_hides(site, clock):
    deliver(
        site, seen("1", *WHOLE_DAY) + fault("1", "08:00", "14:00") + window("1", "20:00", "21:00")
    )
    assert "entered after" not in headline(site, clock)
    plan_window(site, "1", at("08:00"), at("14:00"), actor="ana", note="tamping")
    assert "after their start: 1. Without them, availability is 73.9 %." in headline(site, clock)
    document = files.as_json(Report.objects.get(revision=2))
    assert [(each["actor"], each["note"]) for each in document["late_windows"]] == [
        ("ana", "tamping")
    ]
    assert (document["verdict"], document["total_without_late_windows"]["down_s"]) == (
        "on_target",
        21_600,
    )


def test_the_headline_counts_outages_as_the_key_figure_does(site, clock):
    deliver(site, fault("1", "2026-03-01 23:00", "03:00") + fault("1", "08:00", "09:00"))
    deliver(site, fault("2", "10:00", "11:00"))
    told = headline(site, clock)
    assert "2 outages began." in told
    assert "Outages carried over from before: 1." in told


def test_a_point_takes_down_the_routes_that_need_it(lipa, clock):
    deliver(lipa, fault("1", "08:00", "10:00"))
    assert headline(lipa, clock).startswith(
        "No route into track T1, T2 for 2 h, because of point 1."
    )
    output = io.StringIO()
    day = ["--from", "2026-03-02", "--to", "2026-03-02"]
    call_command("report", "--site", "lipa", *day, "--format", "json", stdout=output)
    routes = {each.pop("route"): each for each in json.loads(output.getvalue())["routes"]}
    for name in ("A-C1", "A-C2", "B1-LW", "B2-LW", "D-B1", "M1-T4"):
        assert routes[name] == {"down_s": 7200, "availability": 22 / 24}
    assert routes["C1-LE"] == {"down_s": 0, "availability": 1}
    assert files.as_json(Report.objects.get())["routes"][0] == {"route": "A-C1", **routes["A-C1"]}


def test_a_route_needs_its_guards_and_only_one_of_its_overlaps(lipa):
    deliver(lipa, fault("T3", "08:00", "10:00") + fault("SD", "09:00", "12:00"))
    deliver(lipa, fault("K4", "20:00", "20:10") + fault("A", "21:00", severity="disturbance"))
    down = routes_down(lipa)
    assert (down["A-C2"], down["A-C1"], down["B1-LW"]) == (3600 + 600, 10_800 + 600, 600)


def test_too_short_a_warning_leads_the_report_whatever_the_windows(lipa, clock):
    warning = {"quantity": "warning_time", "unit": "s", "value": 18}
    deliver(lipa, [event("measurement.taken", "X", at("12:00"), data=warning)])
    deliver(lipa, window(None, "11:00", "13:00") + fault("1", "08:00", "10:00"))
    told = headline(lipa, clock)
    assert told.startswith("1 safety finding: ")
    assert "early warning" not in told


def test_an_upgrade_revises_only_the_reports_that_its_rules_change(site, clock, monkeypatch):
    deliver(site, beats(9 * DAY_S, "00:00") + seen("1", "00:00"))
    deliver(site, fault(None, "07:00", "15:00", code="power_cut"))
    clock("2026-03-04 01:00")
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("reports.issuing.issue.RULES", 1)
        earlier_release.setattr("reports.faults._HOUSEKEEPING", ("power_cut",))
        issue_due(site)
    rebuild(site)
    assert issue_due(site, most_s=0) + issue_due(site) == 1
    append(site, fault("1", "2026-03-03 08:00", "2026-03-03 09:00"))
    issue_due(site)
    revisions = Report.objects.filter(revision=2).order_by("first_day")
    assert [each.content.new_rules for each in revisions] == [True, False]


@pytest.mark.parametrize(
    ("names", "period", "expected"),
    [
        ("power-cut.jsonl", "2026-12-19 2026-12-19", {"down_s": 28_800, "outages": 1}),
        ("gap-2020.csv gap-2026.csv", "2023-01-01 2023-12-31", {"observed": 0}),
        ("wincc-clock-reset.csv", "2020-01-01 2020-12-31", {"observed": 0}),
        ("late-element.jsonl", "2026-02-01 2026-02-28", {"availability": 27 / 28}),
        ("eases.csv", "2026-03-02 2026-03-02", {"down_s": 600, "degraded_s": 13_800}),
    ],
)
def test_awkward_logs(site, clock, outside_data, names, period, expected):
    clock("2026-12-24 12:00")
    for name in names.split():
        call_command("ingest", str(outside_data / "awkward-logs" / name), "--site", "lipa")
    derive(site)
    total = measured(site, *period.split(), now="2026-12-24 12:00").total.as_json()
    assert {name: total[name] for name in expected} == expected


def test_a_fortnights_log_does_not_put_a_year_on_target(site):
    deliver(site, seen("1", "2025-12-18 00:00", "2026-01-01 00:00"))
    verdicts = [
        measured(site, first, "2025-12-31").as_json()["verdict"]
        for first in ("2025-01-01", "2025-12-18")
    ]
    assert verdicts == ["not_enough_data", "on_target"]
