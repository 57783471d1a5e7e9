"""A site that was recorded under one version of the logic, and goes on under the next."""

from contextlib import contextmanager
from datetime import timedelta

import pytest
from django.core.management import call_command

from interlocking.loader import load_layout
from interlocking.logic.line import block_section
from interlocking.logic.station.section import SectionLogic
from interlocking.table import paths
from signalbox.models import Snapshot
from signalbox.runtime import checkpoint, event_builder, recovery
from signalbox.runtime.recovery import check_inputs, recover
from tests.interlocking.sites import from_text
from tests.signalbox.support import START, events, shown
from tests.support.runs import run_scenario

LATER = START + timedelta(hours=1)


@contextmanager
def earlier_logic():
    """Rules of another version, which trust a failed section and forget a lost train."""
    detect = SectionLogic.detect
    with pytest.MonkeyPatch.context() as patch:
        for module in (checkpoint, event_builder, recovery):
            patch.setattr(module, "LOGIC_VERSION", 0)
        patch.setattr(
            SectionLogic, "detect", lambda self, occupied, _=False: detect(self, occupied)
        )
        patch.setattr(SectionLogic, "note_reset", lambda *_, **__: None)
        patch.setattr(block_section, "left_in_sequence", lambda *_: True)
        yield patch


def answers(site):
    last = events(site)
    return [each.data.get("reason") for each in last if each.type.startswith("command.")]


@pytest.mark.parametrize("with_snapshot", [True, False])
def test_it_goes_on_from_what_was_recorded_and_not_from_what_new_rules_would_do(
    site, with_snapshot, capsys
):
    evening = """
        1 auto-routes off
        2 set-route JA JC1
        3 fail JS1 miscount
        3 fail JT1 miscount
        4 reset-section JS1
        5 throw J1 reverse
        6 request-consent Jasen-Grab Grab
        6 give-consent Jasen-Grab
        7 set-route GA GC2
        8 block K2
        8 stop-signal P14
        9 fail XM boom
        9 fail KD red
        10 repair XM boom
        11 bar-track XL 1
        20 occupy L5
        21 occupy GS1
        22 set-number GS1 77
        30 wait
    """
    with earlier_logic():
        run_scenario(site, "dolina", evening)
    if not with_snapshot:
        Snapshot.objects.all().delete()
    names = ("J1", "JT1", "G1", "GS1", "K2", "P14", "KD", "Jasen-Grab", "JA-JC1", "GA-GC2")
    before, recorded = {name: shown(site, name) for name in names}, len(events(site))
    assert (before["J1"]["state"], before["GA-GC2"]["state"]) == ("reverse", "occupied")

    run_scenario(site, "dolina", "1 wait", LATER)

    assert {name: shown(site, name) for name in names} == before
    assert (shown(site, "XM")["health"], shown(site, "XL")["barred"]) == ("fault", ["1"])
    since = {each.type for each in events(site)[recorded:]}
    assert since.isdisjoint(("fault.cleared", "counter.incremented"))
    assert "runtime.checkpoint" in since

    night = "1 occupy GT2\n2 clear GS1\n3 reset-section JT1\n4 reset-crossing XM\n5 wait"
    run_scenario(site, "dolina", night, LATER + timedelta(minutes=1))
    assert shown(site, "GA-GC2")["reason"] == "train_passed"
    assert (shown(site, "JT1")["state"], shown(site, "XM")["health"]) == ("clear", "healthy")
    assert len(events(site, "runtime.checkpoint")) == 1
    from_snapshot = recover(site).core.snapshot()
    Snapshot.objects.all().delete()
    assert recover(site).core.snapshot() == from_snapshot

    call_command("verify", "--site", site.code, "--inputs")
    said = capsys.readouterr().out
    assert "another version of the logic" in said
    assert "give the same events again" in said


def test_a_difference_after_the_checkpoint_is_still_found(site, monkeypatch):
    with earlier_logic():
        run_scenario(site, "lipa", "1 set-route A C1\n2 stop-signal A\n3 wait")
    run_scenario(site, "lipa", "1 set-route A C1\n2 stop-signal A\n3 wait", LATER)
    assert [each.data["value"] for each in events(site, "counter.incremented")] == [1, 2]
    monkeypatch.setattr("interlocking.logic.equipment.Equipment.count", lambda *_: None)
    assert "counter.incremented" in check_inputs(site).difference


def test_a_call_on_keeps_the_way_of_its_train(site):
    with earlier_logic():
        run_scenario(site, load_layout("lipa"), "1 call-on A\n2 occupy LW\n3 occupy SA\n4 wait")
    run_scenario(site, "lipa", "200 throw 1 reverse\n201 wait", LATER)
    assert (shown(site, "A")["state"], answers(site)[-1]) == ("stop", "locked")


def test_a_locked_route_that_the_new_rules_do_not_have_leaves_its_points_blocked(site):
    text = """
        format: 1
        name: goods
        track:
          W: {length_m: 900, ends: [open, 1]}
          1: {section: S1, length_m: 100, tip: W, normal: T, reverse: Y}
          T: {length_m: 500, ends: [1, buffer]}
          Y: {length_m: 500, ends: [1, E]}
          E: {length_m: 900, ends: [Y, open]}
        sections: {Y: {use: siding}}
        signals: {A: {kind: entry, from: W, into: S1}}
    """
    ways = paths._ways
    with earlier_logic() as patch:
        patch.setattr(paths, "_ways", lambda *args, usable=None, **more: ways(*args, **more))
        run_scenario(site, from_text(text), "1 set-route A E\n10 wait")
    assert shown(site, "1")["locked"]
    run_scenario(site, from_text(text), "1 throw 1 normal\n2 wait", LATER)
    assert answers(site)[-1] == "blocked"
    assert shown(site, "A-E")["state"] == "free"
