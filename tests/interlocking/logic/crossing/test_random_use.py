"""Any mixture of trains, failures and commands, on crossings with every option."""

from random import Random

import pytest

from interlocking.logic.verbs import Refusal
from interlocking.simulator.simulation import Simulation
from tests.interlocking.logic.crossing.building import HALT, crossing

SIDES = [
    {"sections": ["A", "H", "N"], "halt": "H", "repeater_point_m": 1400},
    {"sections": ["C"], "repeater_point_m": 1400},
]
LAYOUTS = {
    "full": crossing(
        HALT,
        {"island": "B", "approaches": SIDES},
        barriers={"pairs": 2, "second_pair_delay_s": 6, "obstacle_detector": "holds_all"},
        road_signals={"kind": "traffic_lights"},
        heater={},
        constant_warning={},
        switch_off_s=240,
        second_train="at_once",
    ),
    "overlap": crossing({"A": 1500, "C": 1500}, {"approaches": ["A", "C"]}),
    "lights only": crossing(barriers={"pairs": 0}),
    "manual": crossing(track={"island": "B"}, kind="manual"),
}


def random_step(dice, field):
    section = dice.choice(sorted(field.layout.sections))
    broken = dice.choice(["X", "X", section])
    failure = f"{broken} {dice.choice(field.failures(broken))}"
    train = dice.choice("12")
    return dice.choice(
        [
            *(f"occupy {section}", f"clear {section}", f"clear {section}"),
            *(f"fail {failure}", f"repair {failure}", f"repair {failure}"),
            *(f"{verb}-crossing X" for verb in ("close", "open", "reset")),
            *("bar-track X 1", "unbar-track X 1", "obstacle X on", "obstacle X off"),
            *(f"reset-section {section}", "power-cut 20", "restart"),
            f"train {train} {dice.choice('AC')} speed={dice.randint(20, 120)}",
            f"{dice.choice(['stop', 'start', 'reverse', 'remove'])}-train {train}",
        ]
    ).split()


def act(simulation, verb, *args):
    try:
        simulation.restart() if verb == "restart" else simulation.act(verb, args)
    except Refusal as refusal:
        assert verb.endswith("train"), refusal


def put_right(simulation):
    field = simulation.field
    for train in "12":
        act(simulation, "remove-train", train)
    for name in field.layout.elements:
        for what in field.failures(name):
            act(simulation, "repair", name, what)
    for section in field.layout.sections:
        act(simulation, "clear", section)
        act(simulation, "reset-section", section)
    simulation.advance(simulation.now_ms + 15_000)  # a slow travel ends, and is judged
    for step in ("obstacle X off", "unbar-track X 1", "reset-crossing X", "open-crossing X"):
        act(simulation, *step.split())
    simulation.advance(simulation.now_ms + 60_000)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("name", LAYOUTS)
def test_X6_X7_closed_is_always_true_and_repair_always_reopens(name, seed):
    dice, simulation = Random(seed), Simulation.of(LAYOUTS[name], seed)
    simulation.restart()
    logic, drives = simulation.core.crossing("X"), simulation.field.unit("crossing", "X")
    for _ in range(12):
        for _ in range(dice.randint(1, 25)):
            act(simulation, *random_step(dice, simulation.field))
            simulation.advance(simulation.now_ms + dice.choice([0, 300, 4000, 11_000, 90_000]))
            on_road = all(simulation.core.sections[s].occupied for s in logic.spec.road_sections)
            assert logic.state.phase != "closed" or drives.closed
            assert logic.state.phase != "open" or not (on_road or logic.faulty)
        put_right(simulation)
        assert (logic.state.phase, logic.health) == ("open", "healthy")
