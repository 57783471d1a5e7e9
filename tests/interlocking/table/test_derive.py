from itertools import permutations

import pytest

from interlocking.loader import parse_layout
from interlocking.simulator.simulation import Simulation
from interlocking.table.derive import derive_table
from interlocking.table.document import table_document
from tests.interlocking.sites import LOOP, from_text, line_text, play, site


def rows(layout):
    return {row["name"]: row for row in table_document(layout)["routes"]}


def test_S1_lipa_has_eight_train_routes():
    table = rows(site("lipa"))

    trains = {name for name, row in table.items() if row["kind"] != "shunt"}
    assert trains == {"A-C1", "A-C2", "D-B1", "D-B2", "C1-LE", "C2-LE", "B1-LW", "B2-LW"}
    assert table.keys() - trains == {"M1-C1", "M1-C2", "M1-T4", "M4-SA"}
    assert table["A-C2"]["points"] == {"1": "reverse", "4": "normal"}
    assert table["A-C2"]["sections"] == ["SA", "S1", "S4", "T2"]


def test_S6_S7_overlaps_and_protection_of_lipa():
    table = rows(site("lipa"))

    assert [o["sections"] for o in table["A-C2"]["overlaps"]] == [["S3", "T3"], ["S3", "S2"]]
    assert table["C1-LE"]["flank"]["points"] == {"3": "normal"}
    assert table["A-C2"]["flank"]["points"] == {"K4": "on"}
    assert table["A-C1"]["flank"]["signals"] == ["B2"]
    assert table["A-C1"]["overlaps"][0]["head_on"]["signals"] == ["D"]


def test_L1_no_route_leads_against_a_one_way_line():
    names = rows(from_text(line_text(line_keys=", one_way: true"))).keys()

    assert "PC1-L1" in names
    assert "QB1-L3" not in names


def test_a_slip_is_listed_by_the_ports_that_it_joins():
    table = rows(site("junction"))

    assert table["C-LF"]["points"] == {"DS": "A1_B2"}
    assert table["G-LE"]["points"] == {"DS": "A2_B1"}


def test_S1_every_variant_of_two_loops_in_a_row_can_be_chosen():
    layout = from_text("""
    format: 1
    name: loops
    track:
      W: {length_m: 500, ends: [open, 1]}
      1: {section: S1, length_m: 50, tip: W, normal: a, reverse: b}
      a: {length_m: 50, ends: [1, 2]}
      b: {length_m: 50, ends: [1, 2]}
      2: {section: S2, length_m: 50, tip: 3, normal: a, reverse: b}
      3: {section: S3, length_m: 50, tip: 2, normal: c, reverse: d}
      c: {length_m: 50, ends: [3, 4]}
      d: {length_m: 50, ends: [3, 4]}
      4: {section: S4, length_m: 50, tip: E, normal: c, reverse: d}
      E: {length_m: 500, ends: [4, open]}
    signals:
      C: {kind: exit, from: W, into: S1}
    """)
    table = derive_table(layout)

    assert set(table.routes) == {"C-E", "C-E/b", "C-E/d", "C-E/b+d"}
    assert all(table.find(*plan.command_args) is plan for plan in table.routes.values())
    assert table.find("C", "E", "d+b").name == "C-E/b+d"
    assert table.find("C", "E", "c").name == "C-E"


def test_S12_a_route_that_crosses_its_own_track_releases():
    layout = from_text("""
    format: 1
    name: eight
    track:
      W: {length_m: 900, ends: [open, X]}
      X: {kind: diamond, length_m: 40, a1: W, b1: [R, a], a2: [R, b], b2: E}
      R: {length_m: 800, ends: [[X, b1], [X, a2]]}
      E: {length_m: 900, ends: [X, open]}
    signals:
      C: {kind: exit, from: W, into: X}
    """)

    assert derive_table(layout).routes["C-E"].sections == ("X", "R", "X", "E")
    play(layout, "1 set-route C E\n2 train 1 W length=700\n400 expect C-E reason train_passed")
    flicker = "1 set-route C E\n2 occupy R\n3 occupy E\n4 clear R\n4 expect X locked"
    play(layout, flicker)


def test_S12_a_route_that_ends_where_it_began_is_held_for_its_second_pass():
    layout = from_text("""
    format: 1
    name: balloon
    track:
      W: {length_m: 900, ends: [open, X]}
      X: {kind: diamond, length_m: 40, a1: W, b1: [R, a], a2: [R, b], b2: E}
      R: {length_m: 800, ends: [[X, b1], [X, a2]]}
      E: {section: X, length_m: 300, ends: [X, buffer]}
    signals:
      C: {kind: exit, from: W, into: X}
    """)

    play(
        layout,
        """
        1 set-route C X
        2 occupy W
        3 occupy X
        4 clear W
        5 occupy R
        6 clear X
        7 occupy X
        7 expect X locked
        8 clear R
        8 expect C-X free
        """,
    )


def test_S12_a_route_of_one_section_releases_when_the_train_is_wholly_in_it():
    layout = from_text("""
    format: 1
    name: short
    track:
      W: {length_m: 900, ends: [open, E]}
      E: {length_m: 900, ends: [W, open]}
    signals:
      C: {kind: exit, from: W, into: E}
    """)

    play(
        layout,
        """
        1 set-route C E
        2 occupy W
        3 occupy E
        3 expect C-E occupied
        4 clear W
        4 expect C-E free
        """,
    )


@pytest.mark.parametrize("name", ["lipa", "junction", "twins"])
def test_S5_the_table_lists_just_the_conflicts_that_the_interlocking_refuses(name):
    table, plans = rows(site(name)), derive_table(site(name)).routes
    simulation = Simulation.of(site(name))
    simulation.restart()
    start = simulation.core.snapshot(), simulation.field.snapshot()

    def stand_together(first, second):
        simulation.core.restore(start[0])
        simulation.field.restore(start[1])
        simulation.act("set-route", plans[first].command_args)
        simulation.advance(40_000)
        simulation.act("set-route", plans[second].command_args)
        simulation.advance(80_000)
        return all(simulation.core.routes[route].is_locked for route in (first, second))

    together = {pair for pair in permutations(table, 2) if stand_together(*pair)}

    for first, second in permutations(table, 2):
        possible = bool({(first, second), (second, first)} & together)
        assert possible == (second not in table[first]["conflicts"]), (first, second)


def test_S7_no_derailer_is_taken_off_to_protect_a_flank():
    layout = from_text("""
        format: 1
        name: bay
        track:
          T1: {length_m: 500, ends: [open, 1]}
          T2: {length_m: 500, ends: [buffer, 2]}
          2: {section: S2, length_m: 60, tip: T2, normal: 1, reverse: BAY}
          BAY: {length_m: 200, ends: [2, buffer]}
          1: {section: S1, length_m: 100, tip: LE, normal: T1, reverse: 2}
          LE: {length_m: 1000, ends: [1, open]}
        signals:
          C1: {kind: exit, from: T1, into: S1}
          C2: {kind: exit, from: T2, into: S2}
        derailers:
          K: {from: BAY, into: S2}
    """)

    flank = rows(layout)["C1-LE"]["flank"]
    assert (flank["points"], flank["signals"], flank["sections"]) == ({}, ["C2"], ["S2"])


def test_S6_an_overlap_may_be_a_loop_within_one_section():
    overlaps = rows(from_text(LOOP))["A-C"]["overlaps"]

    assert [(o["sections"], o["points"]) for o in overlaps] == [
        (["S1"], {"1": "normal"}),
        (["S1"], {"1": "reverse"}),
    ]


def test_S5_a_block_signal_between_two_passes_of_a_section_is_warned_of():
    text = """
        format: 1
        name: eight
        track:
          LW: {length_m: 1000, ends: [open, D]}
          D: {length_m: 50, a1: LW, b1: [R, a], a2: [R, b], b2: LE}
          R: {length_m: 900, ends: [D, D]}
          LE: {length_m: 1000, ends: [D, open]}
        signals:
          A: {kind: main, from: LW, into: D}
          B: {kind: block, from: [R, b], into: D}
    """

    _, warnings = parse_layout(text.encode(), "eight.yaml")
    assert any("'D' lies before it and again" in w.message for w in warnings)


def test_S1_no_route_lets_a_train_run_into_its_own_side():
    text = """
        format: 1
        name: eight
        track:
          W: {length_m: 900, ends: [open, X]}
          X: {length_m: 40, a1: W, b1: [R, a], a2: [R, b], b2: E}
          R: {length_m: 600, ends: [X, X]}
          E: {length_m: 900, ends: [X, open]}
        signals:
          C: {kind: exit, from: W, into: X}
    """

    layout, warnings = parse_layout(text.encode(), "eight.yaml")
    assert rows(layout) == {}
    assert any("into its own side on 'X'" in warning.message for warning in warnings)
    assert rows(from_text(text + "    settings: {longest_train_m: 500}")).keys() == {"C-E"}


def test_S1_a_timetable_that_ran_over_a_siding_loads_with_a_warning():
    text = """
        format: 1
        name: goods
        track:
          W: {length_m: 900, ends: [open, 1]}
          1: {section: S1, length_m: 100, tip: W, normal: T, reverse: Y}
          T: {length_m: 500, ends: [1, 2]}
          Y: {length_m: 500, ends: [1, 2]}
          2: {section: S2, length_m: 100, tip: E, normal: T, reverse: Y}
          E: {length_m: 900, ends: [2, open]}
        sections: {Y: {use: siding}}
        signals:
          A: {kind: entry, from: W, into: S1}
          C: {kind: exit, from: T, into: S2}
        timetable:
          7: {start: W, destination: E, depart: "06:00", calls: [{track: Y}]}
    """

    layout, warnings = parse_layout(text.encode(), "goods.yaml")
    assert rows(layout).keys() == {"A-C", "C-E"}
    assert any("over a siding" in warning.message for warning in warnings)
    play(layout, "1 set-route A E\n1 expect refused no_route")
