import json

import pytest

from interlocking.layout.model import Layout
from interlocking.layout.pieces import Boundary, End
from interlocking.layout.problems import LayoutError
from interlocking.loader import parse_layout
from interlocking.table.document import table_document
from tests.interlocking.layout.railjson.building import railjson, read

FORK = {
    "tracks": {"w": 1000, "n": 800, "r": 800},
    "switches": [("P", "point_switch", {"A": "w>", "B1": "n<", "B2": "r<"})],
    "detectors": [("w", 900), ("n", 100), ("r", 100)],
    "buffers": [("n", 800), ("r", 800)],
    "signals": [("A", "w", 880, ">")],
}


def lengths(layout):
    return {name: layout.track.section_length_m(name) for name in layout.sections}


def place(layout, name):
    signal = layout.signals[name]
    track = layout.track
    return track.section_at(signal.at), track.section_beyond(signal.at), signal.setback_m


def remarks(warnings):
    return [f"{w.path[-1]}: {w.message}" for w in warnings if "overlap" not in w.message]


def test_detectors_bound_sections_and_b1_is_normal():
    layout, _ = read(railjson(**FORK))
    assert layout.name == "yard"
    assert lengths(layout) == {"w": 900, "S.P": 300, "n": 700, "r": 700}
    assert layout.pieces["P.normal"].ends["b"] == End("n", "a")
    assert layout.pieces["w"].ends["a"] == Boundary("open")
    assert layout.pieces["r"].ends["b"] == Boundary("buffer", "stop2")
    assert place(layout, "A") == ("w", "S.P", 20)
    assert Layout.from_document(layout.to_document()) == layout


def test_links_close_up_whichever_way_the_tracks_run():
    layout, _ = read(
        railjson(
            {"a": 500, "b": 300, "c": 1000},
            [("l1", "link", {"A": "a>", "B": "b>"}), ("l2", "link", {"A": "c<", "B": "b<"})],
            detectors=[("b", 200)],
            signals=[("East", "a", 450, ">"), ("West", "b", 150, ">", {"Nf": "false"})],
        )
    )
    assert lengths(layout) == {"a": 600, "c": 1200}
    assert place(layout, "East") == ("a", "c", 150)
    assert place(layout, "West") == ("c", "a", 50)
    assert layout.signals["West"].kind == "block"


def test_a_signal_with_a_switch_before_its_detector_gets_a_joint_of_its_own():
    layout, warnings = read(railjson(**FORK | {"detectors": [("n", 100), ("r", 100)]}))
    assert place(layout, "A") == ("w", "S.P", 0)
    assert lengths(layout)["w"] == 880
    assert "assumed beside it" in remarks(warnings)[0]


def test_two_signals_before_one_detector_each_get_a_joint():
    signals = [("A", "w", 880, ">"), ("Outer", "w", 300, ">")]
    layout, _ = read(railjson(**FORK | {"signals": signals}))
    assert place(layout, "Outer") == ("w.1", "w.2", 0)
    assert place(layout, "A") == ("w.2", "S.P", 20)


def test_a_signal_that_protects_nothing_is_left_out_with_a_warning():
    layout, warnings = read(railjson(**FORK | {"signals": [("Z", "n", 790, ">")]}))
    assert not layout.signals
    assert remarks(warnings)[0].startswith("Z: no detector")


def test_a_distant_signal_needs_no_joint():
    distant = ("V", "w", 100, ">", {"Nf": "false", "distant": "true"})
    layout, warnings = read(railjson(**FORK | {"signals": [*FORK["signals"], distant]}))
    assert layout.signals["V"].kind == "distant"
    assert place(layout, "V") == ("w", "S.P", 800)
    assert not remarks(warnings)


def test_rail_behind_a_buffer_stop_is_no_track():
    layout, _ = read(railjson(**FORK | {"buffers": [("w", 10), ("n", 780), ("r", 800)]}))
    assert lengths(layout) == {"w": 890, "S.P": 300, "n": 680, "r": 700}


def test_detectors_at_the_very_ends_of_tracks():
    detectors = [("w", 1000), ("w", 1000), ("n", 0), ("r", 0), ("r", 800)]
    layout, _ = read(railjson(**FORK | {"detectors": detectors}))
    assert lengths(layout) == {"w": 1000, "S.P": 1, "n": 800, "r": 800}
    assert place(layout, "A") == ("w", "S.P", 120)


def test_a_ring_has_no_seam():
    layout, _ = read(
        railjson(
            {"a": 1000, "b": 1000},
            [("l1", "link", {"A": "a>", "B": "b<"}), ("l2", "link", {"A": "b>", "B": "a<"})],
            detectors=[("a", 10), ("a", 700), ("b", 400)],
            signals=[("X", "b", 990, ">"), ("Y", "a", 690, ">"), ("Z", "a", 30, "<")],
        )
    )
    assert sorted(lengths(layout).values()) == [610, 690, 700]
    assert place(layout, "X") == ("b.2", "a", 20)
    assert place(layout, "Z") == ("a", "b.2", 20)


@pytest.mark.parametrize(
    ("kind", "ways", "machines"),
    [
        ("crossing", 1, []),
        ("single_slip_switch", 2, ["Xa", "Xb"]),
        ("double_slip_switch", 2, ["Xa", "Xb"]),
    ],
)
def test_diamonds_and_slips(kind, ways, machines):
    ports = {"A1": "a>", "A2": "b>", "B1": "c<", "B2": "d<"}
    layout, _ = read(
        railjson(
            dict.fromkeys("abcd", 400), [("X", kind, ports)], [(track, 200) for track in "abcd"]
        )
    )
    assert len(layout.track.passages(End("X", "a1"))) == ways
    assert list(layout.track.machines) == machines


def test_a_switch_type_of_the_files_own_is_known_by_its_ways():
    groups = {"L": [{"src": "left", "dst": "base"}], "R": [{"src": "base", "dst": "right"}]}
    switches = [("P", "turnout", {"base": "w>", "left": "n<", "right": "r<"})]
    own = {"switches": switches, "extended_switch_types": [{"id": "turnout", "groups": groups}]}
    assert read(railjson(**FORK | own))[0] == read(railjson(**FORK))[0]


def test_the_lowest_speed_limit_on_a_piece_applies():
    def limit(speed, begin, end):
        return {"speed_limit": speed, "track_ranges": [{"track": "w", "begin": begin, "end": end}]}

    layout, _ = read(railjson(**FORK, speed_sections=[limit(30, 0, 1000), limit(10, 100, 200)]))
    assert [layout.pieces[name].speed_kmh for name in ("w", "P.tip", "n")] == [36, 108, None]


@pytest.mark.parametrize(
    ("key", "change", "words"),
    [
        ("signals", {"track": "ww"}, "there is no track 'ww'; did you mean 'w'?"),
        ("signals", {"position": 1200}, "position 1200 is off track 'w'"),
        ("signals", {"direction": "UP"}, "'UP'"),
        ("switches", {"switch_type": "three_way"}, "type 'three_way'"),
        ("switches", {"ports": {}}, "loose end"),
        ("track_sections", {"length": "long"}, "track_sections.w.length"),
    ],
)
def test_a_mistake_is_named_with_the_line_of_its_object(key, change, words):
    document = railjson(**FORK)
    document[key][0] |= change
    with pytest.raises(LayoutError) as refusal:
        read(document)
    (problem,) = refusal.value.problems
    assert words in str(problem)
    line = json.dumps(document, indent=1).splitlines()[problem.line - 1]
    assert line.strip() == f'"id": "{document[key][0]["id"]}",'


def test_a_file_cut_short_names_the_line():
    with pytest.raises(LayoutError, match=r"yard.json:2: error: not valid JSON"):
        parse_layout(b'{"track_sections":\n [{"id"', "yard.json")


def test_a_track_with_no_detector_is_only_warned_of():
    _, warnings = read(railjson({"a": 100}, buffers=[("a", 0), ("a", 100)]))
    assert "counting points" in remarks(warnings)[0]


@pytest.mark.parametrize(("name", "count"), [("tiny_infra", 5), ("small_infra", 62)])
def test_the_track_alone_gives_the_routes_that_the_file_lists(outside_data, name, count):
    document = json.loads((outside_data / "osrd" / f"{name}.json").read_text())
    layout, _ = read(document | {"routes": []})

    def detector(name):
        """The one that a signal stands before, worked out from the file alone."""
        for signal in document["signals"]:
            if signal["id"] == name:
                sign = 1 if signal["direction"] == "START_TO_STOP" else -1
                on_track = (d for d in document["detectors"] if d["track"] == signal["track"])
                ahead = [((d["position"] - signal["position"]) * sign, d["id"]) for d in on_track]
                return min(found for found in ahead if found[0] >= 0)[1]
        return name

    words = {"A_B1": "normal", "A_B2": "reverse"}
    listed = [
        (
            route["entry_point"]["id"],
            route["exit_point"]["id"],
            sorted(
                (n, words.get(p, p))
                for n, p in route["switches_directions"].items()
                if p != "STATIC"
            ),
        )
        for route in document["routes"]
        if route["entry_point"]["type"] != "BufferStop"
    ]
    derived = [
        (detector(route["start"]), detector(route["destination"]), sorted(route["points"].items()))
        for route in table_document(layout)["routes"]
    ]
    assert len(derived) == count
    assert sorted(derived) == sorted(listed)
