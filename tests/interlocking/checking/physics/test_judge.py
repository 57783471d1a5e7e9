import pytest

from interlocking.checking.explorer.rounds import judge_steps
from interlocking.checking.physics.accidents import LIMITS
from interlocking.checking.physics.roads import clearing_s
from interlocking.loader import parse_layout
from interlocking.logic.station import conditions, feasibility, point
from interlocking.simulator.scenario.steps import parse_scenario
from tests.interlocking.checking.explorer.networks import network_text
from tests.interlocking.logic.crossing.building import crossing
from tests.interlocking.sites import site
from tests.interlocking.test_docs import page


def judged(layout, steps):
    """The kind of the violation, if any, and the kinds and limits of the other accidents."""
    layout = site(layout) if isinstance(layout, str) else layout
    scenario = parse_scenario(steps.replace(";", "\n"))
    failure, excused = judge_steps(layout, scenario, with_monitor=False)
    return failure and failure.violation.element, [(each.kind, each.limit) for each in excused]


BEYOND_LOGIC = {
    "lost_vehicle": (
        "lipa",
        "0 train 1 T1 toward=C1; 1 lose-shunt T1 300; 9 set-route A C1; 20 train 2 LW; 200 wait",
        "met",
    ),
    "phantom_train": (
        "dolina",
        "0 set-route JA JC1; 9 train 1 W; 35 occupy JS1; 36 occupy JT1; 37 clear JS1;"
        " 38 throw J1 reverse",
        "point_moved",
    ),
    "long_overrun": (
        "lipa",
        "0 set-route A C2; 9 train 1 LW; 60 overrun-train 1 200; 300 wait",
        "derailed",
    ),
    "runaway": ("lipa", "0 train 1 T1 toward=C1; 1 wagon 9 SA toward=M1; 400 wait", "collided"),
    "no_authority": (
        "lipa",
        "0 set-route A C1; 9 train 1 LW; 45 train 2 T1 toward=B1; 200 wait",
        "met",
    ),
    "signallers_word": ("lipa", "0 train 1 S1 toward=T1; 1 force-throw 1 reverse", "derailed"),
    "start_near_road": ("vrba", "0 train 1 A1 toward=B1; 60 wait", "short_warning"),
    "too_brisk": (
        crossing(constant_warning={"acceleration_ms2": 0.1}),
        "0 train 1 A enter=30 acceleration=1 length=20; 200 wait",
        "short_warning",
    ),
}


@pytest.mark.parametrize("limit", LIMITS)
def test_an_accident_that_no_logic_can_prevent_is_named_but_is_no_violation(limit):
    layout, steps, kind = BEYOND_LOGIC[limit]
    violation, excused = judged(layout, steps)
    assert violation is None
    assert excused[0] == (kind, limit)
    assert f"| `{limit}` |" in page("exploring.md")


def test_an_accident_is_judged_after_a_false_occupation_and_a_release(monkeypatch):
    monkeypatch.setattr(conditions, "route_clear", lambda *_: True)
    monkeypatch.setattr(feasibility, "occupied_track", lambda *_: [])
    steps = (
        "0 occupy S3; 1 clear S3; 2 set-route A C1; 3 release-route A; 4 train 1 T1 toward=C1;"
        " 5 set-route A C1; 9 train 2 LW; 200 wait"
    )
    assert judged("lipa", steps)[0] == "met"


@pytest.mark.parametrize(
    ("steps", "found"),
    [
        ("9 train 1 LW; 15 throw 1 reverse", None),  # it can still stop at the signal
        ("9 train 1 LW; 35 throw 1 reverse", "point_moved"),  # before the signal, but too near
        ("9 train 1 LW speed=20; 195 throw 1 reverse", "point_moved"),  # slow, but past it
        ("9 train 1 LW; 60 throw 1 reverse", None),  # the point is behind it
    ],
)
def test_a_point_may_not_move_before_a_committed_train(steps, found, monkeypatch):
    monkeypatch.setattr(point, "holders", lambda _: [])
    assert judged("lipa", f"0 set-route A C1; {steps}") == (found, [])


def test_a_forced_throw_under_a_running_train_is_no_signallers_matter(monkeypatch):
    monkeypatch.setattr(point, "holders", lambda _: [])
    steps = "0 set-route A C1; 9 train 1 LW; 46 force-throw 1 reverse"
    assert judged("lipa", steps) == ("derailed", [])


def test_a_wagon_that_its_derailer_stops_is_no_accident():
    assert judged("lipa", "0 set-route A C2; 9 train 1 LW; 40 wagon 9 T4 toward=M4; 200 wait") == (
        None,
        [],
    )


def test_the_slowest_road_user_needs_the_time_that_the_design_gives():
    # 3 + 25 + 3.8 + 4 + 2.8 m at 4 km/h
    assert clearing_s(site("vrba").crossings["X"]) == pytest.approx(34.74)


def test_a_shunting_driver_who_is_about_to_overrun_has_no_overlap():
    steps = "0 train 1 SA toward=M1; 1 overrun-train 1 30; 2 set-route M1 C1; 60 set-route D B2"
    violation, excused = judged("lipa", steps)
    assert (violation, excused[:1]) == (None, [("point_moved", "long_overrun")])


@pytest.mark.parametrize(
    ("network", "steps"),
    [
        (
            612,
            "1 train 4 T8 toward=SH9 length=60 speed=100; 2 set-route SH9 EX13;"
            " 21.3 train 6 T15 toward=SH16 length=20 speed=100; 31.9 set-route SH16 EX12; 150 wait",
        ),
        (
            932,
            "1 train 8 T54 toward=SH57 length=450 speed=60; 2 train 9 T7 toward=EN9 length=450"
            " speed=20; 832 set-route SH57 EX42; 988 overrun-train 8 50; 1006.451 reverse-train 9;"
            " 1007.451 start-train 8",
        ),
    ],
    ids=["two shunt into one track from its ends", "a train starts a hair's breadth from a joint"],
)
def test_drivers_on_sight_come_to_no_harm(network, steps):
    layout, _ = parse_layout(network_text(network).encode(), "network.yaml")
    assert judged(layout, steps)[0] is None
