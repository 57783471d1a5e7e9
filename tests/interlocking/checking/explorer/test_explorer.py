from pathlib import Path

import pytest

from interlocking.checking.explorer.rounds import explore, replay
from interlocking.loader import load_layout
from interlocking.logic.station import conditions, point, train_progress
from interlocking.simulator.scenario.steps import parse_scenario
from interlocking.table.derive import derive_table
from tests.interlocking.checking.explorer.networks import explore_network, network_text
from tests.interlocking.checking.explorer.stations import invented_station
from tests.interlocking.sites import LOOP, from_text, play

LIPA = load_layout("lipa")
AWKWARD = sorted(Path(__file__).with_name("layouts").glob("*.yaml"))
# These have routes that re-enter a section, a diamond on a flank, and a flank handed on.
INVENTED = [4, 8, 10, 21]


def assert_clean(layout, steps):
    outcome = explore(layout, steps, seed=0)
    assert outcome.failure is None, outcome.failure.scenario(layout.name)
    assert outcome.routes_run >= len(derive_table(layout).routes)
    return outcome


@pytest.mark.parametrize(("example", "steps"), [("lipa", 3000), ("dolina", 1000)])
def test_the_examples_are_safe_and_make_progress(example, steps):
    outcome = assert_clean(load_layout(example), steps)
    assert outcome.clearings > 10


@pytest.mark.parametrize("source", ["vrba", *AWKWARD], ids=lambda source: Path(source).stem)
def test_awkward_layouts(source):
    assert_clean(load_layout(source), 1000)


@pytest.mark.parametrize("seed", INVENTED)
def test_invented_stations(seed):
    assert_clean(invented_station(seed), 500)


def test_a_network_with_track_circuits_and_distant_signals():
    assert "track_circuit" in network_text(1) and "distant" in network_text(1)
    assert explore_network(1, 300)[1] is None


def test_an_outside_network(outside_data):
    assert_clean(load_layout(outside_data / "osrd" / "small_infra.json"), 2000)


def test_a_seed_gives_the_same_run_again():
    assert explore(LIPA, 300, seed=5) == explore(LIPA, 300, seed=5) != explore(LIPA, 300, seed=6)


def test_a_violation_is_shrunk_to_a_scenario_that_shows_it_again(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(conditions, "route_clear", lambda *_: True)
        failure = explore(LIPA, 10_000, seed=0).failure
        steps = parse_scenario(failure.scenario("Found by chance."))
        assert len(steps) <= 5
        assert replay(LIPA, steps).violation == failure.violation
    assert replay(LIPA, steps) is None


def test_a_stuck_route_is_shrunk_to_its_own_run(monkeypatch):
    monkeypatch.setattr(train_progress, "left_in_sequence", lambda *_, **__: False)
    failure = explore(LIPA, 50, seed=0).failure
    assert failure.violation.code == "stuck"
    assert [step.verb for step in failure.steps].count("set-route") == 1


def test_an_exception_in_the_logic_is_a_violation(monkeypatch):
    monkeypatch.setattr(point, "is_occupied", lambda _: 1 / 0)
    failure = explore(LIPA, 1000, seed=0).failure
    assert failure.violation[:2] == ("crash", "ZeroDivisionError")
    assert len(failure.steps) <= 2


def test_a_collision_is_a_violation_whatever_the_events_say(monkeypatch):
    monkeypatch.setattr(
        "interlocking.checking.explorer.monitored_simulation.MonitoredSimulation._raise_first",
        lambda *_: None,
    )
    monkeypatch.setattr(conditions, "route_clear", lambda *_: True)
    steps = "1 set-route A C1\n2 train 1 T1 toward=C1\n3 train 2 LW\n200 wait"
    assert replay(LIPA, parse_scenario(steps)).violation[:2] == ("accident", "met")


def test_S15_a_train_stops_the_release_in_a_stretch_that_the_route_passes_twice():
    steps = """
        1 set-route EN3 EX11 SP6
        10 occupy SP6
        11 release-route EN3
        50 occupy SP5
        120 expect EN3-EX11/SP6 reason release_stopped
    """
    layout = invented_station(8)
    assert derive_table(layout).find("EN3", "EX11", "SP6").sections.count("SP5") == 2
    play(layout, steps)


def test_S12_the_middle_of_such_a_stretch_does_not_stand_in_for_its_first_section():
    steps = """
        1 set-route EN3 EX13 SP5
        6 occupy T2
        7 occupy SP5
        8 clear T2
        9 expect T2 locked
    """
    play(invented_station(4), steps)


def test_S12_occupations_out_of_turn_do_not_add_up_to_a_passage_of_such_a_stretch():
    steps = """
        1 set-route EX22 T4 P13:reverse
        6 occupy SP12
        7 clear SP12
        8 occupy SP11
        9 occupy SP10
        10 occupy T5
        11 clear SP11
        12 clear SP10
        13 expect SP12 locked
    """
    play(invented_station(129), steps)


def test_S6_an_overlap_round_a_loop_is_no_violation():
    assert_clean(from_text(LOOP), 200)
