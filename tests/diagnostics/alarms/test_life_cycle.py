from datetime import timedelta

import pytest
from django.core.management import call_command

from diagnostics.alarms import actions
from diagnostics.alarms.findings import Finding, replace_findings
from diagnostics.alarms.queries import find_alarm
from history.deriving import catch_up, rebuild
from history.tasks import project
from journal import audit, times
from journal.append import append
from journal.errors import InputError
from journal.models import Event
from tests.diagnostics.support import (
    alarms,
    at,
    blip,
    cleared,
    derived_rows,
    feed,
    listed,
    raised,
    states,
    window,
)
from tests.support.events import derive, event


def acknowledge(site):
    return actions.acknowledge(site, alarms(site), actor="night")


def later(**duration):
    return times.now() + timedelta(**duration)


def test_an_alarm_closes_once_it_is_both_acknowledged_and_returned(site):
    feed(site, raised(0, "1"), raised(1, "2"))
    feed(site, cleared(2, "2"))
    assert states(site) == ["unacknowledged", "returned"]
    assert (acknowledge(site), acknowledge(site)) == (2, 0)
    assert states(site) == ["acknowledged", "closed"]
    feed(site, cleared(3, "1"))
    assert listed(site) == []


@pytest.mark.parametrize(
    "worsening",
    [[raised(1)], [raised(0)], [cleared(1), raised(1)]],
    ids=["raised again", "in the same instant", "cleared and raised"],
)
def test_a_disturbance_that_becomes_a_fault_alarms_again(site, worsening):
    feed(site, raised(0, severity="disturbance"))
    acknowledge(site)
    feed(site, *worsening)
    [alarm] = alarms(site)
    assert (alarm.state, alarm.severity) == ("unacknowledged", "fault")


def test_an_acknowledgement_survives_a_rebuild_a_withdrawal_and_late_events(site):
    feed(site, raised(0, "other", source="mistake"), raised(20))
    [alarm] = alarms(site)[1:]
    actions.acknowledge(site, [alarm], actor="night")
    before = derived_rows(site)
    rebuild(site)
    assert derived_rows(site) == before

    audit.withdraw(site, "mistake", 1, 1, actor="day", reason="wrong site")
    derive(site)
    assert [(each.id, each.state) for each in alarms(site)] == [(alarm.id, "acknowledged")]

    for earlier in ([raised(15)], blip(5)):
        feed(site, *earlier)
        assert states(site) == ["acknowledged"]
        assert find_alarm(site, alarm.id, times.now()).raised_at == earlier[0].time


def test_ids_and_acknowledgements_survive_export_into_another_journal(site, other_site, tmp_path):
    feed(site, *blip(0), raised(100))
    actions.close(site, alarms(site)[0], actor="night", cause="ice")
    path = tmp_path / "events.jsonl"
    call_command("export", "--site", "lipa", "--format", "jsonl", "--output", path)
    feed(other_site, event("something.else"))
    call_command("ingest", path, "--site", "vrba")
    derive(other_site)
    here, there = (
        [(each.id, each.state, each.acknowledged_by, each.cause) for each in alarms(where)]
        for where in (site, other_site)
    )
    assert here == there
    assert here[0][1:] == ("closed", "night", "ice")


def test_equipment_cannot_acknowledge_its_own_alarm(site, other_site):
    for each in (site, other_site):
        feed(each, raised(0))
    acknowledge(other_site)
    data = Event.objects.get(type="alarm.acknowledged").data
    feed(site, event("alarm.acknowledged", "1", data=data))
    assert states(site) == ["unacknowledged"]


def test_a_task_delivered_twice_changes_nothing(site):
    append(site, [*blip(0), *blip(5)])
    project(site.pk)
    before = derived_rows(site)
    project(site.pk)
    assert derived_rows(site) == before
    assert [alarm.count for alarm in alarms(site)] == [2]


def test_a_shelf_ends_by_itself_takes_recurrences_and_never_hides_worse(site):
    now = times.now()
    feed(site, raised(now, severity="disturbance"))
    actions.shelve(site, alarms(site)[0], later(hours=8), actor="day", note="part ordered")
    feed(site, cleared(now), raised(later(hours=2), severity="disturbance"))
    assert states(site, later(hours=7)) == ["shelved", "shelved"]
    assert states(site, later(hours=9)) == ["returned", "unacknowledged"]
    feed(site, raised(later(hours=3)))
    assert states(site, later(hours=7)) == ["shelved", "unacknowledged"]


def test_an_alarm_shows_again_when_its_window_ends_with_no_new_event(site):
    feed(site, window(0, 15, "1"), raised(7, "1"), raised(8, "2"))
    assert states(site, now=14) == ["suppressed", "unacknowledged"]
    assert states(site, now=15) == ["unacknowledged", "unacknowledged"]


def test_only_what_came_and_went_within_maintenance_needs_no_acknowledgement(site):
    feed(site, *blip(-1, 5, element="before"), *blip(5, 20, element="within"), *blip(25, 9))
    feed(site, window(0, 15), window(15, 30))
    assert states(site) == ["returned", "closed", "returned"]


def test_a_critical_finding_is_never_hidden_and_stays_until_it_is_closed(site):
    feed(site, window(0, 60), raised(1, None, "power_cut"))
    replace_findings(site, "safety", [Finding(element="A", code="x", raised_at=at(2), position=1)])
    [alarm] = listed(site, now=5)
    assert (alarm.severity, alarm.group) == ("critical", "")
    with pytest.raises(InputError, match="cannot be shelved"):
        actions.shelve(site, alarm, later(hours=1), actor="day", note="busy")
    actions.acknowledge(site, [alarm], actor="day")
    assert listed(site)[0].id == alarm.id
    actions.close(site, alarm, actor="day", cause="wiring")
    assert [each.code for each in listed(site)] == ["power_cut"]

    replace_findings(site, "safety", [Finding(element="A", code="x", raised_at=at(3), position=1)])
    assert listed(site)[0].id == alarm.id
    replace_findings(site, "safety", [], since=at(0))
    assert [each.code for each in alarms(site)] == ["power_cut"]


def test_a_damaged_journal_alarms_even_during_maintenance(site):
    feed(site, window(0, 60), raised(1, None, "journal_damaged", source="lineside"))
    assert [alarm.severity for alarm in listed(site, now=5)] == ["critical"]


def test_an_event_that_a_projector_passed_over_alarms(site):
    append(site, [event("alarm.noted", source="lineside", data={"alarm": 5}), raised(0)])
    catch_up(site)
    before = derived_rows(site)
    [passed_over] = [alarm for alarm in listed(site) if alarm.code != "throw_timeout"]
    assert (passed_over.code, passed_over.position) == ("event_passed_over", 1)
    rebuild(site)
    assert derived_rows(site) == before
