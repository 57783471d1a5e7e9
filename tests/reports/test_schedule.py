import json
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from threading import Barrier

import pytest
from django.db import connection
from django.http import QueryDict

from exports.extract import Extract
from exports.selection import select
from history.deriving import rebuild
from journal.append import append
from journal.audit import withdraw
from journal.events import parse_event
from journal.locks import try_lock
from journal.models import Event, Site
from journal.stream import head
from lineside import celery
from reports import files, schedule, tasks
from reports.content import RevisionChange
from reports.issuing.due import terms_due
from reports.models import Report
from reports.schedule import issue_due
from reports.targets import set_target
from tests.reports.support import DAY_S, HOUR_S, at, beats, deliver, fault, seen, window
from tests.support.events import derive


@pytest.fixture
def watched(site, clock):
    """Recording begins on 2 March. One heartbeat vouches for the rest of the year."""
    deliver(site, beats(200 * DAY_S, "00:00") + seen("1", "00:00"))
    return site


@pytest.fixture
def run_at(site, clock):
    def run(time):
        clock(time)
        return issue_due(site)

    return run


def issued(site, kind="day"):
    reports = Report.objects.filter(site=site, kind=kind).order_by("first_day", "revision")
    return [f"{each.first_day:%m-%d}" + "+" * (each.revision - 1) for each in reports]


def latest(day="2026-03-02", kind="day"):
    return Report.objects.get(first_day=day, kind=kind, superseded=False)


def test_a_day_is_reported_once_after_local_midnight(watched, run_at):
    assert run_at("2026-03-02 23:59") == run_at("2026-03-03 00:04") == 0
    assert run_at("2026-03-03 00:05") == 1
    assert run_at("2026-03-03 00:06") == run_at("2026-03-03 23:59") == 0
    assert issued(watched) == ["03-02"]


@pytest.mark.parametrize(
    ("day", "ends", "hours"),
    [("2026-03-29", "2026-03-29 22:00Z", 23), ("2026-10-25", "2026-10-25 23:00Z", 25)],
)
def test_the_days_on_which_the_clocks_change_get_one_report_each(
    site, clock, run_at, day, ends, hours
):
    clock(f"{day} 00:00")
    deliver(site, beats(DAY_S, f"{day} 00:00") + seen("1", f"{day} 00:00"))
    # Every hour from the day's start, through the change, to some hours into the next day.
    runs = [at(ends) + timedelta(hours=hour, minutes=5) for hour in range(-hours, 4)]
    assert [run for run in runs if run_at(run.isoformat())] == [runs[hours]]
    assert latest(day).content.findings.total.up_s == hours * HOUR_S


def test_nights_missed_while_the_system_was_off_are_made_up_as_unknown(site, run_at):
    deliver(site, beats(60, "22:00") + seen("1", "22:00"))
    assert run_at("2026-03-03 00:05") == 1
    assert run_at("2026-03-06 09:00") == 3
    assert issued(site) == ["03-02", "03-03", "03-04", "03-05"]
    assert (latest("2026-03-04").availability, latest("2026-03-04").observed) == (None, 0)


def test_a_month_is_reported_when_it_has_ended(site, clock, run_at):
    clock("2026-03-30 12:00")
    deliver(site, beats(9 * DAY_S, "2026-03-30 00:00"))
    deliver(site, fault("1", "2026-03-30 23:00", "2026-03-31 01:00"))
    run_at("2026-03-31 23:59")
    assert issued(site, "month") == []
    run_at("2026-04-01 00:05")
    month = latest("2026-03-01", "month")
    assert (month.down_s, month.outages, len(month.content.trend)) == (2 * HOUR_S, 1, 31)


def test_imported_history_is_reported_but_a_stray_date_brings_no_years_with_it(site, run_at):
    deliver(site, seen("1", "1970-01-01 12:00", "2025-06-01 12:00", "2025-06-04 12:00"))
    run_at("2026-03-02 23:30")
    assert issued(site) == ["06-01", "06-02", "06-03", "06-04"]
    deliver(site, seen("1", "2025-06-06 12:00"))
    run_at("2026-03-02 23:31")
    assert issued(site)[-3:] == ["06-04+", "06-05", "06-06"]


def test_a_computer_that_first_started_in_1970_gets_no_decades_of_reports(site, clock):
    clock("1970-01-01 12:00")
    deliver(site, seen("1", "1970-01-01 12:00"))
    days = [term for term in terms_due(site, None, at("12:00")) if term.kind == "day"]
    assert len(days) == 402


def test_beat_looks_for_due_reports():
    assert tasks.issue_due.name in celery.app.conf.beat_schedule


def test_a_site_without_events_has_no_reports(site, run_at):
    assert run_at("2026-03-09 12:00") == 0


def test_late_events_bring_a_revision_that_says_what_changed_and_the_first_is_kept(watched, run_at):
    run_at("2026-03-05 01:00")
    as_issued = files.render(latest("2026-03-03"), "json")
    append(watched, fault("1", "2026-03-03 08:00", "2026-03-03 14:00"))
    assert run_at("2026-03-05 02:00") == 1
    assert issued(watched) == ["03-02", "03-03", "03-03+", "03-04"]
    assert files.render(Report.objects.get(superseded=True), "json") == as_issued
    changes = latest("2026-03-03").content.changes
    assert changes[0] == RevisionChange("availability", 1, 0.75)
    assert {
        RevisionChange("down_s", 0, 6 * HOUR_S, "1"),
        RevisionChange("outage_list", 0, 1),
    } <= set(changes)


def test_a_window_entered_afterwards_and_a_withdrawal_revise_too(watched, run_at):
    append(watched, fault("1", "08:00", "09:00", source="upload"))
    run_at("2026-03-03 01:00")
    append(watched, window("1", "08:00", "08:45"))
    run_at("2026-03-03 02:00")
    assert latest().down_s == 15 * 60
    withdraw(watched, "upload", 3, 4, actor="ana", reason="wrong site")
    run_at("2026-03-03 03:00")
    assert (latest().revision, latest().down_s) == (3, 0)


def test_what_happens_after_a_day_does_not_revise_it(watched, run_at):
    raised, cleared = fault("1", "23:00", "2026-03-03 06:00")
    append(watched, [raised])
    run_at("2026-03-03 00:05")
    append(watched, [cleared, *fault("new element", "2026-03-03 07:00")])
    set_target(watched, "", 0.5, actor="ana")
    rebuild(watched)
    assert run_at("2026-03-03 08:00") == 0
    assert run_at("2026-03-04 00:05") == 1
    assert "Outages carried over from before: 1." in latest("2026-03-03").headline


def test_a_silence_that_is_noticed_after_the_report_revises_it(site, run_at):
    deliver(site, beats(HOUR_S, "22:00") + seen("1", "22:00"))
    run_at("2026-03-03 00:05")
    assert (run_at("2026-03-03 00:59"), latest().availability) == (0, 1)
    assert (run_at("2026-03-03 01:01"), latest().availability) == (1, None)


def test_a_fault_that_outlasts_its_window_after_the_report_revises_it(watched, run_at):
    append(watched, window("1", "22:00", "2026-03-03 04:00") + fault("1", "23:00"))
    run_at("2026-03-03 00:05")
    assert (run_at("2026-03-03 03:00"), latest().outages) == (0, 0)
    assert (run_at("2026-03-03 04:01"), latest().outages) == (1, 1)


def test_a_trickle_of_late_events_brings_few_revisions_and_loses_none(watched, run_at):
    for minute in range(10, 20):
        append(watched, fault("1", f"08:{minute}", f"08:{minute}:30"))
        run_at(f"2026-03-03 01:{minute}")
    assert latest().revision == 4
    run_at("2026-03-03 02:00")
    assert (latest().revision, latest().outages) == (5, 10)


def test_reports_come_back_the_same_after_a_rebuild(report, site, run_at):
    append(site, fault("Čačak 1", "20:00", "21:00"))
    run_at("2026-03-03 01:00")

    def everything():
        reports = Report.objects.order_by("revision")
        rendered = [files.render(each, kind) for each in reports for kind in ("json", "pdf")]
        return list(reports.values()), rendered

    before = everything()
    rebuild(site)
    assert everything() == before
    assert (len(before[0]), run_at("2026-03-03 02:00")) == (2, 0)


def test_the_chain_head_is_the_last_event_that_the_figures_reflect(watched, run_at):
    last = head(watched)
    run_at("2026-03-03 01:00")
    named = latest().content.chain_head
    assert (named.position, named.hash) == (last.position, bytes(last.hash).hex())


def test_reports_imported_from_elsewhere_do_no_harm(report, site, other_site):
    lines = Extract(select(QueryDict("site=lipa&background=1"), Site.objects.all()), "ana").lines()
    deliver(other_site, [parse_event(json.loads(line)) for line in lines])
    assert issued(other_site) == []
    assert (issue_due(other_site), issued(other_site)) == (1, ["03-02"])
    assert Report.objects.get(site=other_site).content.findings == report.content.findings


def test_one_sites_trouble_does_not_hold_up_the_next(watched, other_site, clock, monkeypatch):
    deliver(other_site, seen("1", "08:00"))
    clock("2026-03-03 01:00")
    monkeypatch.setattr(
        schedule, "issue_due", lambda site, **_: (site == watched and 1 / 0) or issue_due(site)
    )
    tasks.issue_due()
    assert issued(other_site) == ["03-02"]


@pytest.mark.django_db(transaction=True)
def test_a_worker_that_is_busy_with_one_site_holds_up_no_other(watched, other_site, clock):
    deliver(other_site, seen("1", "08:00"))
    clock("2026-03-03 01:00")

    def second_worker():
        tasks.issue_due()
        connection.close()

    busy = f"reports {watched.pk}"
    with try_lock("reports worker 0"), try_lock(busy), ThreadPoolExecutor() as pool:
        pool.submit(second_worker).result()
    assert (issued(watched), issued(other_site)) == ([], ["03-02"])


def test_a_turn_that_is_cut_short_leaves_the_older_days_to_the_next(watched, clock):
    clock("2026-03-05 01:00")
    assert (issue_due(watched, most_s=0), issued(watched)) == (1, ["03-04"])
    assert (issue_due(watched), issued(watched)) == (2, ["03-02", "03-03", "03-04"])


@pytest.mark.django_db(transaction=True)
def test_workers_that_race_issue_each_report_once(watched, clock):
    clock("2026-03-05 01:00")
    together = Barrier(3)

    def work(_):
        together.wait()
        try:
            return issue_due(watched)
        finally:
            connection.close()

    with ThreadPoolExecutor(3) as workers:
        assert sum(workers.map(work, range(3))) == 3
    derive(watched)
    assert Event.objects.filter(type="report.issued").count() == len(issued(watched)) == 3
