"""Names, clocks and withdrawals: what they change, what survives them, and how they are undone."""

import io
import json
from datetime import date

import pytest
from django.core.management import call_command
from django.db import connection

from diagnostics.alarms import actions
from diagnostics.models import ActionKind, AlarmState
from history import deriving
from history.deriving import catch_up, rebuild
from history.events import standing_events
from history.layouts import layout_at
from interlocking.loader import load_layout
from journal import audit, stream
from journal.append import append
from journal.audit import desk_event
from journal.errors import InputError
from journal.models import Checkpoint
from reports.availability import measure
from reports.models import Report
from reports.periods import Period
from reports.schedule import issue_due
from signalbox.layouts import load_layout_into
from signalbox.replay.diagrams import diagram_at
from signalbox.replay.state import state_at
from tests.diagnostics.support import (
    alarms,
    at,
    blip,
    cleared,
    feed,
    heartbeat,
    raised,
    text_of,
)
from tests.history.support import alias, contact, set_clock, undo, wire
from tests.support.events import event

DAY = 24 * 60


def run(*arguments):
    output = io.StringIO()
    call_command(*map(str, arguments), stdout=output)
    return output.getvalue()


def exported(tmp_path):
    path = tmp_path / f"{len(list(tmp_path.iterdir()))}.jsonl"
    run("export", "--site", "lipa", "--source", "logger", "--output", path)
    return path.read_bytes()


def short_warning(element):
    data = {"quantity": "warning_time", "value": 10, "unit": "s"}
    return [event("measurement.taken", element, at(500), data=data)]


def as_the_first_release_did(site, alarm, kind, **extra):
    data = {"alarm": alarm.id, "code": alarm.code, "severity": alarm.severity, **extra}
    data |= {
        "raised_at": alarm.last_raised_at.isoformat(),
        "seen_at": alarm.annunciated_at.isoformat(),
    }
    feed(site, desk_event(kind, data, at(9 * DAY), "ana", alarm.element or None))


@pytest.mark.parametrize("release", ["first", "present"])
def test_what_people_did_and_old_addresses_survive_an_alias_a_clock_and_a_rebuild(
    site, client_as, tmp_path, release
):
    feed(site, *blip(0, element="P 1"), *blip(100, element="P 1"), *blip(200, element="1"))
    feed(site, *short_warning("P 1"), heartbeat(600), heartbeat(700, 366 * 86_400))
    before = alarms(site)
    assert [each.origin for each in before] == ["fault", "fault", "fault", "condition", "system"]
    for number, alarm in enumerate(before):
        if release == "first":
            as_the_first_release_did(site, alarm, ActionKind.ACKNOWLEDGED)
            as_the_first_release_did(site, alarm, ActionKind.NOTED, note=f"note {number}")
        else:
            actions.acknowledge(site, [alarm], actor="ana")
            actions.add_note(site, alarm, actor="ana", note=f"note {number}")
    lines, client = exported(tmp_path), client_as("viewer", site)

    def check(element, minutes):
        now = alarms(site)
        assert [each.element for each in now] == [element, element, "1", element, ""]
        assert [each.raised_at for each in now[:3]] == [at(m + minutes) for m in (0, 100, 200)]
        assert [each.acknowledged_by for each in now] == ["ana"] * 5
        for number, (old, new) in enumerate(zip(before, now, strict=True)):
            for address in {old.get_absolute_url(), new.get_absolute_url()}:
                told = text_of(client.get(address))
                assert [n for n in range(5) if f"note {n}" in told] == [number]
        assert exported(tmp_path) == lines

    renaming = alias(site, "1", "P 1")
    check("1", 0)
    setting = set_clock(site, 45 * 60)
    check("1", -45)
    rebuild(site)
    check("1", -45)
    undo(site, renaming)
    undo(site, setting)
    check("P 1", 0)


def test_what_was_done_under_a_correction_follows_its_alarm_when_that_is_undone(site):
    feed(site, *blip(0, element="P 1"))
    numbers = [alias(site, "1", "P 1"), set_clock(site, 40, 500)]
    actions.acknowledge(site, alarms(site), actor="ana")
    for number in numbers:
        undo(site, number)
    [alarm] = alarms(site)
    assert (alarm.element, alarm.raised_at, alarm.state) == ("P 1", at(0), AlarmState.CLOSED)


def test_names_that_differ_only_unseen_are_one_element(site):
    feed(site, raised(0, element="Z\u030c 4 "), cleared(5, element="Ž\xa04"))
    assert [(each.element, each.duration_s) for each in alarms(site)] == [("Ž 4", 300)]
    assert [each.element for each in stream.read_all(site)] == ["Z\u030c 4 ", "Ž\xa04"]


def test_a_name_can_be_given_back(site):
    feed(site, raised(0, element="a"))
    alias(site, "b", "a")
    alias(site, "a", "b")
    assert [each.name for each in site.elements.all()] == ["a"]


def test_a_clock_s_drift_counts_from_the_start_of_its_period_in_its_own_time(site):
    feed(site, *(event("note", None, at(day * DAY)) for day in range(4)))
    set_clock(site, 40, 1.5, DAY, 3 * DAY)
    notes = standing_events(site).filter(type="note").order_by("position")
    assert [(each.recorded_time - each.time).total_seconds() for each in notes] == [0, 40, 41.5, 0]


def test_an_event_s_page_shows_what_was_recorded_and_what_is_read(site, client_as):
    feed(site, raised(0, element="P 1"))
    alias(site, "1", "P 1")
    set_clock(site, -90)
    told = text_of(client_as("viewer", site).get("/admin/sites/lipa/events/1/"))
    assert "09:01:30" in told
    assert "09:00:00" in told.split("Time as recorded")[1]
    assert "Name as recorded “P 1”" in told
    assert "Clock of logger taken to be 90 s behind (checked on site)" in told


def test_a_withdrawn_alarm_still_opens_and_says_who_removed_it_and_why(site, client_as):
    feed(site, *blip(0), *blip(100, source="other"))
    first = alarms(site)[0]
    actions.add_note(site, first, actor="ana", note="greased it")
    number = audit.withdraw(site, "logger", 1, 2, actor="boris", reason="the wrong station")
    rebuild(site)
    client = client_as("viewer", site)
    told = text_of(client.get(first.get_absolute_url()))
    assert all(
        each in told for each in ("no longer stands", "boris", "the wrong station", "greased it")
    )
    assert client.get(first.get_absolute_url().replace("2024", "2023")).status_code == 404
    undo(site, number)
    assert [each.id for each in alarms(site)][:1] == [first.id]


def test_an_alarm_that_a_new_wiring_removes_still_opens(site, client_as):
    feed(site, contact(0, "F", "up"))
    wire(site, "faults: [{element: A, code: lamp_failed, when: F}]")
    [alarm] = alarms(site)
    wire(site, "faults: [{element: A, code: lamp_failed, when: not F}]")
    assert "checked on site" in text_of(client_as("viewer", site).get(alarm.get_absolute_url()))


def test_a_withdrawal_cannot_be_undone_once_its_ids_are_used_again(site):
    feed(site, fault := raised(0))
    number = audit.withdraw(site, "logger", 1, 1, actor="ana", reason="x")
    feed(site, fault)
    with pytest.raises(InputError, match="recorded again"):
        undo(site, number)


def test_a_live_fault_is_an_alarm_while_a_withdrawal_is_still_being_worked_through(
    site, monkeypatch
):
    monkeypatch.setattr(deriving, "STEP", 2)
    feed(site, *(each for minute in range(0, 500, 100) for each in blip(minute)))
    audit.withdraw(site, "logger", 1, 10, actor="ana", reason="x")
    seen = []

    def between_steps(done, total):
        if done == 2:
            append(site, [raised(900, element="live", source="other")])
        seen.append([each.element for each in alarms(site)])

    catch_up(site, progress=between_steps)
    assert ["1", "1", "1", "live"] in seen
    assert [each.element for each in alarms(site)] == ["live"]
    assert Checkpoint.objects.get(site=site).pending == ""


def test_an_element_is_in_no_figure_outside_its_life(site):
    feed(site, raised(0), event("note", None, at(5 * DAY)))
    run(
        "element",
        "1",
        "--site",
        "lipa",
        "--since",
        "2024-03-05",
        "--until",
        "6.3.2024.",
        "--reason",
        "x",
    )
    days = Period.of_days(site.zone, date(2024, 3, 4), date(2024, 3, 8))
    total = measure(site, days).total
    assert (total.down_s, total.unknown_s, total.outages) == (2 * 86_400, 0, 1)
    assert (
        measure(site, Period.of_days(site.zone, date(2024, 3, 7), date(2024, 3, 8))).elements == {}
    )


def test_a_preview_says_what_would_change_and_changes_nothing(site):
    feed(site, *blip(0, 30), *blip(2 * DAY, 30), *blip(DAY, source="other", element="2"))
    issue_due(site, at(4 * DAY))
    head, shown = stream.head(site).position, [each.id for each in alarms(site)]
    told = run(
        "clock",
        "--site",
        "lipa",
        "--source",
        "logger",
        "--ahead",
        "-60",
        "--from",
        "2024-03-06",
        "--reason",
        "x",
        "--dry-run",
    )
    assert "This changes 1 alarm and 1 issued report." in told
    assert "added: 0; removed: 0; altered: 1" in told
    assert (stream.head(site).position, [each.id for each in alarms(site)]) == (head, shown)


def test_a_revision_names_the_person_and_the_reason(site, client_as):
    feed(site, *blip(0, 30, element="P 1"))
    issue_due(site, at(DAY))
    alias(site, "1", "P 1")
    assert issue_due(site, at(DAY + 10)) == 1
    revision = Report.objects.get(revision=2)
    told = text_of(client_as("viewer", site).get(revision.get_absolute_url()))
    assert "Name or life of an element ana checked on site" in told


def test_a_layout_holds_for_the_period_given_and_can_be_undone(site):
    feed(site, raised(0))
    load_layout_into(site, load_layout("lipa"))
    told = run(
        "layout",
        "load",
        "vrba",
        "--site",
        "lipa",
        "--from",
        "2024-03-05",
        "--to",
        "2024-03-06",
        "--reason",
        "works",
    )
    assert [layout_at(site, at(day * DAY)).name for day in range(4)] == [
        "lipa",
        "vrba",
        "vrba",
        "lipa",
    ]
    run(*told.splitlines()[-1].removeprefix("To undo: lineside ").split())
    assert {layout_at(site, at(day * DAY)).name for day in range(4)} == {"lipa"}
    assert {each.name for each in site.elements.all()} == {
        each.name for each in diagram_at(site, at(0)).loaded.elements
    }
    assert "works) [undone by" in run("corrections", "--site", "lipa")


def test_a_renamed_element_keeps_its_place_on_the_diagram(site):
    load_layout_into(site, load_layout("lipa"))
    feed(site, event("point.changed", "1", at(0), data={"state": "normal"}))
    alias(site, "W1", "1")
    assert [each.element for each in state_at(site, at(1)).elements] == ["W1"]
    assert 'data-element="W1"' in diagram_at(site, at(1)).diagram
    assert 'data-element="1"' not in diagram_at(site, at(1)).diagram


def test_a_wiring_goes_in_and_comes_out_as_a_file(site, tmp_path):
    feed(site, contact(0, "F", "up"))
    (tmp_path / "w.yaml").write_text("faults: [{element: 1, code: lamp_failed, when: F}]")
    run("wiring", tmp_path / "w.yaml", "--site", "lipa", "--reason", "x")
    (tmp_path / "again.yaml").write_text(run("wiring", "--site", "lipa"))
    told = run("wiring", tmp_path / "again.yaml", "--site", "lipa", "--reason", "x", "--dry-run")
    assert "0 alarms" in told
    [alarm] = json.loads(run("alarms", "--site", "lipa", "--format", "json"))["alarms"]
    assert (alarm["element"], alarm["code"], alarm["state"]) == (
        "1",
        "lamp_failed",
        "unacknowledged",
    )


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ("element 1 --alias 2", "Give the reason"),
        ("element 1 --reason x", "another name of it or a day"),
        ("element 8 --alias 9 --reason x", "no element “9”"),
        ("element 1 --alias 1 --reason x", "already"),
        ("element 1 --since 2025-01-02 --until 2025-01-01 --reason x", "end before it begins"),
        ("element 1 --since soon --reason x", "--since soon"),
        ("clock --source hut --ahead 4 --reason x", "no events of a source “hut”"),
        ("clock --source logger --ahead nan --reason x", "up to 200 years"),
        ("clock --source logger --ahead much --reason x", "--ahead much"),
        (
            "clock --source logger --ahead 4 --from 2025-02-01 --to 2025-01-01 --reason x",
            "ends before",
        ),
        ("corrections --undo 1 --reason x", "has the number 1"),
        ("wiring", "has no wiring"),
    ],
)
def test_a_mistaken_correction_is_refused_with_its_cause(site, arguments, problem):
    feed(site, raised(0))
    with pytest.raises(InputError, match=problem):
        run(*arguments.split(), "--site", "lipa")
    assert stream.head(site).position == 1


def test_a_device_cannot_correct_anything(site):
    data = {"source": "logger", "ahead_s": 60, "at": at(0).isoformat(), "reason": "x"}
    feed(site, raised(0), event("clock.corrected", None, at(1), data=data))
    assert alarms(site)[0].raised_at == at(0)


def test_readers_do_without_the_beginning_of_the_chain(site, tmp_path):
    feed(site, *blip(0), *blip(100), *blip(200))
    audit.withdraw(site, "logger", 1, 2, actor="ana", reason="x")
    with connection.cursor() as cursor:
        cursor.execute("SET LOCAL session_replication_role = replica")
        cursor.execute("DELETE FROM journal_event WHERE position IN (2, 3, 4)")
    rebuild(site)
    assert [each.raised_at for each in alarms(site)] == [at(200)]
    with connection.cursor() as cursor:
        cursor.execute("DELETE FROM journal_event WHERE position = 1")
    assert issue_due(site, at(DAY)) == 1
    with pytest.raises(InputError, match="Event 5 of lipa rests on the event before it"):
        exported(tmp_path)


def test_withdrawing_an_import_can_be_previewed(site, tmp_path):
    (tmp_path / "log.csv").write_text(
        "time,element,code,state\n2024-03-04 09:00,1,trailed,raised\n"
    )
    run("ingest", tmp_path / "log.csv", "--site", "lipa")
    told = run("ingest", "--site", "lipa", "--withdraw", "1", "--dry-run")
    assert "added: 0; removed: 1; altered: 0" in told
    assert len(alarms(site)) == 1
