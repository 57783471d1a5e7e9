"""Learning track from simulated traffic: all that trains ran over is found, and nothing false."""

from collections import defaultdict
from random import Random

import pytest
import yaml

from interlocking.layout.learning.log import LoggedState
from interlocking.layout.learning.railway import learn
from interlocking.layout.pieces import End
from interlocking.loader import load_layout, parse_layout
from interlocking.simulator.simulation import Simulation
from tests.interlocking.checking.explorer import stations

DAY_MS = 86_400_000


def traffic(layout, days, *options):
    simulation = Simulation.of(layout, 1)
    records = simulation.restart() + simulation.act("traffic", ["on", "time=00:00", *options])
    return [
        LoggedState(
            record.at_ms,
            event.type.removesuffix(".changed"),
            event.element,
            event.data["state"],
            bool(event.data.get("locked")),
        )
        for record in records + simulation.advance(round(days * DAY_MS))
        for event in record.events
        if event.type in ("section.changed", "point.changed", "signal.changed")
    ]


def learnt_layout(states):
    railway = learn(states)
    text = yaml.safe_dump(railway.layout_file("x", "", "UTC"))
    return railway, parse_layout(text.encode(), "learnt")[0]


def joints(layout):
    track = layout.track
    return {
        frozenset((section, track.section_beyond(end)))
        for section in layout.sections
        for end in track.ends_of(section)
        if track.section_beyond(end) and not section.startswith("before ")
        if not track.section_beyond(end).startswith("before ")
    }


def sections_beyond(layout, end):
    """The neighbouring sections that a piece's end leads to, through the rest of its section."""
    track, entered = layout.track, layout.track.beyond(end)
    if not isinstance(entered, End):
        return set()
    if track.is_joint(end):
        return {track.section_at(entered)}
    return {s for way in track.passages(entered) for s in sections_beyond(layout, way.left)}


def false_claims(railway, learnt, real):
    claims = [sorted(joint) for joint in joints(learnt) - joints(real)]
    for name, signal in learnt.signals.items():
        places = [
            (each.track.section_at(at), each.track.section_beyond(at))
            for each, at in ((learnt, signal.at), (real, real.signals[name].at))
        ]
        claims += [(name, *places)] if places[0] != places[1] else []
    for point in (each for inside in railway.interiors.values() for each in inside.points):
        piece = real.track.machines.get(point.machine)
        if piece and real.pieces[piece].section != learnt.pieces[point.name].section:
            claims.append((point.name, learnt.pieces[point.name].section))
        elif piece and real.pieces[piece].kind == "point":
            for port in ("tip", "normal", "reverse"):
                found, true = (sections_beyond(each, End(piece, port)) for each in (learnt, real))
                claims += [(piece, port, found, true)] if found - true else []
    return claims


def run_over(states, real):
    """The true joints at which one section was entered from the other several times."""
    since, seen = {}, defaultdict(set)
    for each in states:
        if each.kind != "section":
            continue
        if each.state != "occupied":
            since.pop(each.element, None)
        elif each.element not in since:
            # A failure may show sections occupied all at once, or one while many trains pass it.
            for other, at_ms in since.items():
                if at_ms < each.at_ms - 100:
                    seen[frozenset((each.element, other))].add((other, at_ms))
            since[each.element] = each.at_ms
    return {joint for joint in joints(real) if len(seen[joint]) >= 5}


@pytest.fixture(scope="module")
def lipa():
    layout = load_layout("lipa")
    return layout, traffic(layout, 2, "trains=60", "failures=3")


def test_a_station_s_joints_points_and_signals_are_learnt(lipa):
    real, states = lipa
    railway, learnt = learnt_layout(states)
    assert false_claims(railway, learnt, real) == []
    assert (
        joints(learnt)
        >= run_over(states, real)
        >= {frozenset(("S3", "S2")), frozenset(("T1", "S2"))}
    )
    assert learnt.track.machines.keys() == {"1", "2"}
    assert learnt.signals.keys() >= {"A", "B1", "B2", "C1", "C2", "D"}
    assert (railway.unplaced["point"], learnt.lengths_known) == (["3", "4"], False)


def test_names_give_no_hint(lipa):
    _, states = lipa
    names = sorted({each.element for each in states})
    other = dict(zip(names, Random(1).sample(names, len(names)), strict=True))
    shuffled = learn(each._replace(element=other[each.element]) for each in states)
    railway = learn(states)
    assert {(other[a], other[b], n) for a, b, n, _ in railway.joints} == {
        each[:3] for each in shuffled.joints
    }
    assert {(other[e.name], other[e.place[1]]) for e in railway.signals} == {
        (e.name, e.place[1]) for e in shuffled.signals
    }


def test_a_point_that_the_log_does_not_show_is_not_given_another_s_name(lipa):
    real, states = lipa
    railway, learnt = learnt_layout([each for each in states if each.kind != "point"])
    assert joints(learnt) >= run_over(states, real)
    assert [point.machine for point in railway.interiors["S1"].points] == [None]


def test_a_point_at_the_edge_of_the_log_keeps_both_its_legs(lipa):
    real, states = lipa
    railway, learnt = learnt_layout([e for e in states if e.element not in ("LW", "SA", "A")])
    assert false_claims(railway, learnt, real) == []
    assert {leg: sections_beyond(learnt, End("1", leg)) for leg in ("normal", "reverse")} == {
        "normal": {"T1"},
        "reverse": {"S4"},
    }


def test_two_trains_that_leave_a_station_together_make_no_joint_between_its_ends():
    # Seconds from which and until which each section is occupied. W and E are the throats.
    west = {"T2": (0, 125), "X": (100, 130), "W": (111, 141), "LW": (124, 190)}
    east = {"T1": (5, 135), "E": (110, 144), "LE": (130, 190)}
    alone = {"T1": (0, 60), "W": (50, 80), "LW": (70, 120)}
    runs = [west | east] * 4 + [west, east, alone, alone] * 8
    states = [
        LoggedState((1000 * number + at_s) * 1000, "section", name, state)
        for number, run in enumerate(runs)
        for name, times in run.items()
        for at_s, state in zip(times, ("occupied", "clear"), strict=True)
    ]
    assert {each[:3] for each in learn(sorted(states)).joints} == {
        *(("T2", "X", 12), ("X", "W", 12), ("T1", "W", 16), ("W", "LW", 28)),
        *(("T1", "E", 12), ("E", "LE", 12)),
    }


def test_a_timetabled_line_is_learnt():
    real = load_layout("dolina")
    states = traffic(real, 1.5, "failures=0")
    railway, learnt = learnt_layout(states)
    assert false_claims(railway, learnt, real) == []
    assert joints(learnt) >= run_over(states, real)


@pytest.mark.parametrize("seed", range(2))
def test_invented_stations_are_learnt_with_no_false_claim(seed):
    real = stations.invented_station(seed)
    states = traffic(real, 0.5, "trains=200", "failures=0")
    railway, learnt = learnt_layout(states)
    assert false_claims(railway, learnt, real) == []
    assert joints(learnt) >= run_over(states, real)
