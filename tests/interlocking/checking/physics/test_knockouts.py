"""Without any one of these conditions the physical judge, with no monitor, finds an accident.

Some conditions are missing here. A train route over a siding is still locked and proved clear (S1).
A blocked section protects people on the track, who are not simulated (S25). The rest only lessen
accidents that are beyond any logic: an overrun with no overlap (S28), a train that turns back in a
crossing's approach (X3's axle), and one that is lost for good inside a route (S15's delay).
"""

import pytest
from msgspec.structs import replace

from interlocking.checking.explorer.rounds import judge_steps
from interlocking.checking.failures.campaign import Campaign
from interlocking.design.constant_warning import wait_curve
from interlocking.layout.model import Layout
from interlocking.logic.crossing import tracks
from interlocking.logic.crossing.controller import CrossingController
from interlocking.logic.crossing.lost_trains import LostTrains
from interlocking.logic.crossing.signal_guard import SignalGuard
from interlocking.logic.line import block_section
from interlocking.logic.station import call_on, conditions
from interlocking.logic.station.route import RouteLogic
from interlocking.logic.station.section import SectionLogic
from interlocking.logic.station.signal import SignalLogic
from interlocking.logic.station.train_progress import Places
from interlocking.simulator.scenario.steps import parse_scenario
from interlocking.simulator.trains import driver
from interlocking.table import derive
from interlocking.table.approach import Approach, approach
from interlocking.table.plan import Protection
from interlocking.table.protection import FlankSearch
from interlocking.table.survey import TrackSurvey
from tests.interlocking.logic.crossing.building import crossing
from tests.interlocking.sites import from_text, site

#  A>       B>    C>    D>
#  --W--|--T1--|-T2-|-T3-|-T4-|--E--     At 160 km/h an emergency stop takes 940 m.
CROWDED = """
format: 1
name: crowded
settings: {line_speed_kmh: 160}
track:
  W: {length_m: 2000, ends: [open, T1]}
  T1: {length_m: 1600, ends: [W, T2]}
  T2: {length_m: 150, ends: [T1, T3]}
  T3: {length_m: 100, ends: [T2, T4]}
  T4: {length_m: 150, ends: [T3, E]}
  E: {length_m: 1000, ends: [T4, open]}
signals:
  A: {kind: entry, from: W, into: T1}
  B: {kind: main, from: T1, into: T2}
  C: {kind: main, from: T2, into: T3}
  D: {kind: exit, from: T4, into: E}
"""
_overlap, _take = derive._overlap, FlankSearch._take


def always(*_):
    return True


def never(*_):
    return False


def overlap_without(**parts):
    return lambda *args: replace(_overlap(*args), **parts)


def take_no_derailer(search, name, position, points):
    return position != "on" and _take(search, name, position, points)


def nearest_section_only(survey, name):
    whole = approach(survey, name)
    nearest = whole.sections[:1]
    return Approach(
        nearest, frozenset((survey.layout.signals[name].at,)), dict.fromkeys(nearest, 0.0)
    )


def afresh(layout):
    """A copy, whose table is derived again."""
    return Layout.from_document((site(layout) if isinstance(layout, str) else layout).to_document())


def by_failures(layout, movement, failure):
    """The kinds of accident that `--failures` finds with one failure of one movement."""

    def run():
        campaign = Campaign(afresh(layout))
        (chosen,) = (each for each in campaign.movements.listed() if each.name == movement)
        campaign.try_movement(chosen, lambda each: f"{each.element} {each.name}" == failure)
        rows = campaign.table.rows.values()
        assert any(row.failure != "nothing wrong" or row.example for row in rows)
        return {row.example.violation.element for row in rows if row.verdict == "accident"}

    return run


def by_steps(layout, steps):
    def run():
        scenario = parse_scenario(steps.replace(";", "\n"))
        failure, excused = judge_steps(afresh(layout), scenario, with_monitor=False)
        assert excused == []
        return {failure.violation.element} if failure else set()

    return run


CIRCUITS = {"settings": {"detection_kind": "track_circuit"}}
KNOCKOUTS = {
    "S1 a train is not cleared into its own side": (
        (conditions, "clear_of_own_train", always),
        by_steps("eight", "0 set-route A E; 1 train 1 W length=600; 200 wait"),
        "collided",
    ),
    "S4 a route puts on the derailers of both legs": (
        (FlankSearch, "_take", take_no_derailer),
        by_steps(
            "breza",
            "0 throw K1 off; 10 set-route C1 E; 11 set-route A C1; 50 train 1 W;"
            " 68 wagon 9 Y1 toward=S4; 200 wait",
        ),
        "collided",
    ),
    "S5 the overlap swings only after the stopping time": (
        (RouteLogic, "train_has_stopped", True),
        by_failures("lipa", "A-C2", "C2 overrun"),
        "point_moved",
    ),
    "S6 a signal has its own overlap": (
        (TrackSurvey, "overlap_m", lambda *_: 50),
        by_failures("breza", "A-C1", "C1 overrun"),
        "point_moved",
    ),
    "S7 the overlap has flank protection": (
        (derive, "_overlap", overlap_without(flank=Protection())),
        by_steps(
            "breza",
            "0 throw K1 off; 10 set-route A C1; 50 train 1 W; 75 wagon 9 Y1 toward=S4;"
            " 95 overrun-train 1 139; 200 wait",
        ),
        "collided",
    ),
    "S8 a road in the overlap is closed": (
        (derive, "_overlap", overlap_without(crossings=())),
        by_failures("breza", "A-C1", "C1 overrun"),
        "short_warning",
    ),
    "S12 a clear must last": (
        (SectionLogic, "may_hold_train", property(lambda section: section.occupied)),
        by_failures("breza", "A-C1, long train", "S1 loses its train for 4.9 s"),
        "derailed",
    ),
    "S12 a fault or a reset is no passage": (
        (Places, "is_doubted", never),
        by_failures("dolina", "JA-JC1", "JS1 miscount shared with JT1, then reset"),
        "point_moved",
    ),
    "S12 the overlap waits for the stopping time": (
        (derive, "_stopping_s", lambda *_: 0),
        by_failures("lipa", "A-C2", "C2 overrun"),
        "point_moved",
    ),
    "S15 the approach begins where the first warning is seen": (
        (derive, "approach", nearest_section_only),
        by_failures("dolina", "JC1-L1 and GA-GC1", "GA release-route"),
        "point_moved",
    ),
    "S18 a call-on's locks outlast its light": (
        (call_on, "has_train", never),
        by_failures("lipa", "A-C1, called on", "A stop-signal"),
        "point_moved",
    ),
    "S27 the warning comes a braking distance ahead": (
        (SignalLogic, "announced_as", property(lambda signal: signal.aspect)),
        by_steps(
            from_text(CROWDED),
            "0 train 2 T4 toward=D; 1 set-route B C; 2 set-route A B; 9 train 1 W speed=160;"
            " 300 wait",
        ),
        "collided",
    ),
    "L9 a lost train keeps its block": (
        (block_section, "left_in_sequence", always),
        by_failures("dolina", "JC1-L1 along Jasen-Grab", "L5 loses its train for good"),
        "met",
    ),
    "X3 a lost train keeps the road closed": (
        (LostTrains, "_may_be_lost", never),
        by_failures(crossing(top=CIRCUITS), "from A", "A loses its train for 25 s"),
        "short_warning",
    ),
    "X5 an obstacle is a fault": (
        (CrossingController, "_watch_obstacle", never),
        by_failures(crossing(barriers={"obstacle_detector": "holds_all"}), "from A", "X obstacle"),
        "hit_obstacle",
    ),
    "X15 the wait allows for acceleration": (
        (tracks, "safe_wait_curve", wait_curve),
        by_steps(crossing(constant_warning={}), "0 train 1 A enter=30 length=20; 200 wait"),
        "short_warning",
    ),
}
# A simulated driver is always told to stop at a crossing that is faulty or switched off. These
# conditions matter only when that message does not reach him.
KNOCKOUTS_UNTOLD = {
    "X6 the last block signal holds trains": (
        (SignalGuard, "_unguarded", lambda _: []),
        by_steps(
            "dolina",
            "0 obstacle XL on; 1 close-crossing XL; 2 train 1 JT1 toward=JC1; 3 set-route JC1 L1;"
            " 400 wait",
        ),
        "hit_obstacle",
    ),
    "X14 no switch-off without a way to switch on": (
        (tracks, "may_switch_off", always),
        by_steps(
            crossing(switch_off_s=240),
            "0 train 1 A; 5 stop-train 1; 300 start-train 1; 400 wait",
        ),
        "short_warning",
    ),
}


@pytest.mark.parametrize("condition", KNOCKOUTS | KNOCKOUTS_UNTOLD)
def test_physics_alone_finds_the_missing_condition(condition, monkeypatch):
    patch, accidents, kind = (KNOCKOUTS | KNOCKOUTS_UNTOLD)[condition]
    if condition in KNOCKOUTS_UNTOLD:
        monkeypatch.setattr(driver, "must_stop_at_road", never)
    assert accidents() == set()
    monkeypatch.setattr(*patch)
    assert accidents() == {kind}
