import random
from datetime import timedelta

import msgspec
import pytest

from diagnostics import passes
from diagnostics.models import Alarm, Occurrence
from diagnostics.safety import projector
from diagnostics.safety.models import AuditSnapshot, UnjudgedSpan
from history.deriving import catch_up, rebuild
from interlocking.loader import load_layout
from journal import times
from journal.append import append
from journal.models import Event
from signalbox.layouts import load_layout_into
from tests.interlocking.checking import logs
from tests.support.events import derive, event
from tests.support.runs import run_scenario

LIPA = load_layout("lipa")
START = times.parse_instant("2026-03-02T08:00:00Z")
STAYS_CLEAR = f"{logs.MAIN_ENTRY}\n10 SA occupied"


def logged(log, start=START):
    return [
        event(type, element, start + timedelta(milliseconds=at_ms), data=data, seq=seq)
        for seq, (at_ms, type, element, data) in enumerate(logs.events(LIPA, log))
    ]


def found(site):
    derive(site)
    rows = Occurrence.objects.filter(site=site, origin="safety").order_by("raised_at", "code")
    return [((row.raised_at - START).total_seconds(), row.code, row.element) for row in rows]


def with_delay(seconds):
    settings = msgspec.structs.replace(LIPA.settings, reporting_delay_s=seconds)
    return msgspec.structs.replace(LIPA, settings=settings)


def test_a_finding_is_a_top_priority_alarm_that_points_to_its_event(site):
    load_layout_into(site, LIPA, time=START)
    append(site, logged(STAYS_CLEAR))
    assert found(site) == [(10, "occupied_ahead", "A")]
    alarm = Alarm.objects.get(site=site, origin="safety")
    assert alarm.severity == "critical"
    occurrence = Occurrence.objects.get(site=site, origin="safety")
    assert occurrence.text == "Signal A shows caution while section SA ahead is occupied"
    assert Event.objects.get(site=site, position=occurrence.position).element == "SA"
    assert not UnjudgedSpan.objects.exists()


def test_history_is_audited_when_its_layout_comes_later(site):
    append(site, logged(STAYS_CLEAR))
    assert found(site) == []
    load_layout_into(site, LIPA)
    assert found(site) == [(10, "occupied_ahead", "A")]


def test_a_late_event_retracts_the_finding_and_its_alarm(site):
    load_layout_into(site, LIPA, time=START)
    *early, late, last = logged(f"{STAYS_CLEAR}\n10.5 A stop\n60 LE occupied")
    append(site, [*early, last])
    assert len(found(site)) == 1
    append(site, [late])
    assert found(site) == []
    assert not Alarm.objects.filter(site=site, origin="safety").exists()


@pytest.mark.parametrize(("delay_s", "findings"), [(1, 1), (3, 0)])
def test_the_layout_sets_the_tolerance(site, delay_s, findings):
    load_layout_into(site, with_delay(delay_s), time=START)
    append(site, logged(f"{STAYS_CLEAR}\n12.5 A stop"))
    assert len(found(site)) == findings


def test_each_layout_judges_its_own_time_and_inherits_the_picture(site):
    load_layout_into(site, with_delay(5), time=START)
    load_layout_into(site, LIPA, time=START + timedelta(seconds=30))
    append(site, logged("1 T1 occupied\n10 A caution\n12 A stop\n40 A caution\n42 A stop"))
    assert {at_s for at_s, _, _ in found(site)} == {40}


def test_a_hazard_is_not_raised_while_its_explanation_may_be_on_the_way(site):
    load_layout_into(site, LIPA, time=START)
    now = times.now() + timedelta(hours=1)
    append(site, logged(STAYS_CLEAR, start=now - timedelta(seconds=10)))
    derive(site)
    projector.SafetyProjector().advance(site, now + timedelta(seconds=2))
    assert not Occurrence.objects.filter(origin="safety").exists()
    projector.SafetyProjector().advance(site, now + timedelta(seconds=6))
    assert Occurrence.objects.filter(origin="safety").count() == 1


@pytest.mark.parametrize(("interval_s", "findings"), [(10, 0), (600, 1)])
def test_a_train_may_have_passed_while_its_source_was_silent(site, interval_s, findings):
    load_layout_into(site, LIPA, time=START)
    heartbeat = event("source.heartbeat", time=START, data={"interval_s": interval_s})
    append(site, [heartbeat, *logged(f"{STAYS_CLEAR} A stop\n900 SA clear SA -")])
    assert len(found(site)) == findings


def test_any_order_of_delivery_gives_the_same_findings_as_a_rebuild(site, monkeypatch):
    monkeypatch.setattr(passes, "_LASTING_EVERY", 10)
    monkeypatch.setattr(passes, "_RECENT", 5)
    load_layout_into(site, LIPA, time=START)
    events = logged(f"{STAYS_CLEAR}\n15 A stop\n20 S1 occupied\n25 1 moving\n40 D call_on")
    random.Random(1).shuffle(events)
    for index in range(0, len(events), 4):
        append(site, events[index : index + 4])
        catch_up(site)
    shuffled = found(site)
    assert {code for _, code, _ in shuffled} >= {"occupied_ahead", "point_moved_locked"}
    assert AuditSnapshot.objects.filter(site=site, lasting=True).count() == len(events) // 10
    rebuild(site)
    assert found(site) == shuffled


def test_a_defect_of_the_monitor_is_put_on_record(site, monkeypatch):
    monkeypatch.setattr(projector.Audit, "judge", lambda *_: 1 / 0)
    load_layout_into(site, LIPA, time=START)
    catch_up(site)
    assert "ZeroDivisionError" in site.projection_failures.get().error


def test_the_runtime_gives_no_finding(site):
    passage = ["20 occupy LW", "30 occupy SA", "35 occupy S1", "38 clear SA", "40 occupy T1"]
    run_scenario(site, "lipa", "\n".join(["1 set-route A C1", *passage, "43 clear S1", "99 wait"]))
    assert found(site) == []
    assert AuditSnapshot.objects.filter(site=site).latest("count").count > 30
