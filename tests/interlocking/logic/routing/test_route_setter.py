import random

import pytest

from interlocking.logic.messages import Indication
from interlocking.logic.routing.deadlock import all_can_finish
from interlocking.logic.routing.journeys import WaitingPlace, journey
from interlocking.simulator.simulation import Simulation
from tests.interlocking.sites import events, from_text, line_text, play

MEET = """
timetable:
  1: {start: LW, destination: LE, depart: "06:00", calls: [{track: QT1, depart: "06:15"}]}
  2: {start: LE, destination: LW, depart: "06:00", calls: [{track: QT2, dwell_s: 30}]}
"""


def test_S26_a_plan_becomes_routes_through_its_calls():
    way = journey(from_text(line_text(more=MEET)), "2")

    names = [plan.name for plan in way.routes]
    assert names == ["RD-RB1", "RB1-M", "QD-QB2", "QB2-L3", "PD-PB1", "PB1-LW"]
    assert way.sections[0] == "LE"
    assert way.sections[-1] == "LW"


def test_S26_R3_two_trains_cross_three_stations_with_no_signaller():
    records = play(
        from_text(line_text(more=MEET)),
        """
        1 train 1 LW
        1 train 2 LE
        1500 expect LE clear
        1500 expect LW clear
        1500 expect QT1 clear
        1500 expect QT2 clear
        """,
    )

    seen = {(e.element, e.data["train"]) for e in events(records, "section.changed")}
    assert {("LE", "1"), ("LW", "2"), ("QT1", "1"), ("QT2", "2")} <= seen
    assert all(event.data["automatic"] for event in events(records, "command.accepted"))
    assert not events(records, "counter.incremented")


def test_S26_the_signaller_can_take_over():
    play(
        from_text(line_text(more=MEET)),
        """
        1 auto-routes off
        2 occupy LW
        2 set-number LW 1
        10 expect PA stop
        11 auto-routes on
        20 expect PA proceed
        21 stop-signal PA
        200 expect PA stop
        """,
    )


def test_S26_a_signal_that_a_failure_put_back_is_asked_for_again():
    play(
        from_text(line_text(more=MEET)),
        """
        2 occupy LW
        2 set-number LW 1
        20 fail P1 detection
        20 expect PA stop
        100 repair P1 detection
        105 expect PA proceed
        """,
    )


def test_S26_a_route_that_keeps_lapsing_is_asked_for_less_often():
    records = play(
        from_text(line_text(more=MEET)),
        """
        1 fail P1 detection
        2 occupy LW
        2 set-number LW 1
        20 occupy PW    # failures beyond the signal take no number
        21 occupy PS1
        22 clear PW
        23 clear PS1
        800 expect LW train 1
        """,
    )

    asked = [e.at_ms // 1000 for e in events(records, "command.accepted") if "automatic" in e.data]
    assert asked == [3, 64, 185, 486, 787]


def test_S26_a_train_that_never_comes_gives_up_its_place():
    same_way = MEET + "  3: {start: LW, destination: LE, depart: '06:05'}"
    simulation = Simulation.of(from_text(line_text(more=same_way)))
    simulation.restart()
    simulation.feed([Indication("LW", "train_offered", number) for number in "13"])

    records = simulation.advance(700_000)

    accepted = [(r.at_ms, o.value) for r in records for o in r.orders if o.what == "train_accepted"]
    assert accepted == [(1000, "1"), (602_000, "3")]


def test_two_trains_that_want_each_others_track_cannot_finish():
    west, east, loop = WaitingPlace("W"), WaitingPlace("E"), WaitingPlace("loop")
    eastward, westward = WaitingPlace("line", "E"), WaitingPlace("line", "W")

    assert not all_can_finish(((west, eastward, east), (east, westward, west)))
    assert all_can_finish(((west, eastward, loop), (east, westward, west)))


def random_timetable(rng):
    lines = []
    for number in range(8):
        stations, ends = ("PQR", ("LW", "LE")) if rng.random() < 0.5 else ("RQP", ("LE", "LW"))
        calls = ", ".join(f"{{track: {name}T{rng.choice('12')}}}" for name in stations)
        service = f"start: {ends[0]}, destination: {ends[1]}, depart: '00:00', calls: [{calls}]"
        lines.append(f"  {number}: {{{service}}}")
    return "timetable:\n" + "\n".join(lines)


@pytest.mark.parametrize("seed", range(4))
def test_S26_trains_offered_all_at_once_on_any_tracks_never_deadlock(seed):
    layout = from_text(line_text(more=random_timetable(random.Random(seed))))
    simulation = Simulation.of(layout)
    simulation.restart()
    offers = [Indication(s.start, "train_offered", n) for n, s in layout.timetable.items()]

    simulation.feed(offers)
    while (due_ms := simulation.next_due_ms) is not None and due_ms < 4 * 3_600_000:
        for order in [order for record in simulation.advance(due_ms) for order in record.orders]:
            if order.what == "train_accepted":
                simulation.act("train", [order.value, order.element])

    railway = simulation.field.unit("railway", "").state
    assert (railway.arrived, railway.incidents) == (8, [])
