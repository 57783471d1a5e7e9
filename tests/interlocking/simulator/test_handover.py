"""What outlasts a change of layout."""

import pytest

from interlocking.layout.model import Layout
from interlocking.simulator.handover import hand_over
from interlocking.simulator.scenario.expectations import ReportedStates
from interlocking.simulator.scenario.runner import run_scenario
from interlocking.simulator.scenario.steps import parse_scenario
from interlocking.simulator.simulation import Simulation
from tests.interlocking.sites import site


class Changed:
    """A site after a scenario, and then a change of its layout."""

    def __init__(self, name, text, change):
        old = Simulation.of(site(name))
        list(run_scenario(old, parse_scenario(text)))
        document = site(name).to_document()
        change(document)
        self.new = Simulation.of(Layout.from_document(document))
        hand_over(old.core, old.field, self.new.core, self.new.field)
        self.reported = ReportedStates()
        self.take(self.new.restart())

    def take(self, records):
        self.reported.take(event for record in records for event in record.events)

    def do(self, *steps, wait_s=0):
        for step in steps:
            verb, *args = step.split()
            self.take(self.new.act(verb, args))
        self.take(self.new.advance(self.new.now_ms + wait_s * 1000))

    def expect(self, *checks):
        found = {check: self.reported.found_instead(tuple(check.split())) for check in checks}
        assert found == dict.fromkeys(checks)


def lengthen(piece):
    return lambda document: document["pieces"][piece].update(length_m=1234)


def test_blocks_failures_points_and_a_standing_train_stay():
    text = """1 block 3
        2 throw 1 reverse
        10 fail T1 miscount
        11 fail 2 detection
        12 fail X1 boom
        13 repair X1 boom
        14 give-local G4
        20 train 41 LW
        300 wait"""
    changed = Changed("lipa", text, lengthen("T3"))
    changed.do(wait_s=60)
    changed.expect("3 blocked", "1 reverse", "T1 occupied", "2 lost", "G4 local", "LW train 41")
    changed.expect("X1 health fault", "X1 closed", "X1 may_reset true")
    changed.do("reset-crossing X1", "reset-section T1", "repair 2 detection", "take-local G4")
    changed.do("set-route A C1", wait_s=300)
    changed.expect("LW clear", "T1 train 41", "A-C1 free", "X1 health healthy")


def test_a_running_train_goes_on_and_finds_the_road_still_shut():
    text = "0 bar-track X 2 C2\n0 train 7 A1\n10 wait"
    changed = Changed("vrba", text, lengthen("C2"))
    changed.do(wait_s=15)
    changed.expect("X closed", "X barred_approaches C2", "A1 occupied")
    changed.do(wait_s=200)
    changed.expect("X open", "A1 clear", "C1 clear")


def test_a_train_whose_track_has_changed_leaves_it_occupied_until_it_is_vacated():
    changed = Changed("lipa", "0 train 41 LW\n300 wait", lengthen("LW"))
    changed.do(wait_s=60)
    changed.expect("LW occupied")
    changed.do("clear LW")
    changed.expect("LW clear")


@pytest.mark.parametrize(("lamp", "health"), [("1", "fault"), ("4", "healthy")])
def test_a_fault_ends_with_the_part_that_the_layout_no_longer_has(lamp, health):
    def fewer_lamps(document):
        document["crossings"]["XL"]["road_signals"]["count"] = 2

    changed = Changed("dolina", f"1 fail XL lamp {lamp}\n60 wait", fewer_lamps)
    changed.expect(f"XL health {health}", f"P11 {'stop' if health == 'fault' else 'proceed'}")
