import json
from pathlib import Path

import pytest

import interlocking
from interlocking.layout.model import Layout
from interlocking.layout.problems import LayoutError
from interlocking.loader import example_names, load_layout, parse_layout
from interlocking.table.document import table_document
from tests.interlocking.sites import JUNCTION, from_text, line_text

LIPA = (Path(interlocking.__file__).parent / "examples/lipa.yaml").read_text(encoding="utf-8")


def problems_of(text):
    with pytest.raises(LayoutError) as caught:
        from_text(text)
    return caught.value.problems


def line_with(text, part):
    return text.count("\n", 0, text.rindex(part)) + 1


@pytest.mark.parametrize("name", example_names())
def test_a_layout_survives_storage_that_sorts_its_keys(name):
    layout = load_layout(name)

    stored = Layout.from_document(json.loads(json.dumps(layout.to_document(), sort_keys=True)))

    assert stored == layout
    assert table_document(stored) == table_document(layout)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ends: [4, buffer]", "ends: [4, bufer]", "no track 'bufer'; did you mean 'buffer'?"),
        ("ends: [4, buffer]", "ends: [4, T3]", "loose end: 'T3' does not name 'T4'"),
        ("tip: T2, normal: T3, ", "tip: T2,  ", "loose end: give 'normal' a neighbour"),
        ("ends: [4, buffer]", "ends: [4]", "expected at least 2, not 1"),
        ("length_m: 650", "lenght_m: 650", "unknown key 'lenght_m'; did you mean 'length_m'?"),
        ("length_m: 650", "length_m: 650 m", "'650 m' is not a number"),
        ("length_m: 650", "length_m: .nan", "'.nan' is not a number"),
        ("length_m: 650", "length_m: 0", "section 'T1' has no length"),
        ("  M4: {", "  M1: { ", "duplicate name 'M1', first used on line"),
        ("  M4: {", "  T4: { ", "duplicate name 'T4': it is a section too"),
        ("kind: shunting, from: T4", "kind: shunt, from: T4", "did you mean 'shunting'?"),
        ("from: T1, into: S1", "from: T1, into: S4", "'T1' does not meet 'S4'"),
        ("title: Lipa", "settings: {route_lapse_s: 20}", "at least 30 and at most 60"),
        ("title: Lipa", "settings: {call_on_s: 91}", "at least 30 and at most 90"),
        ("title: Lipa", "settings: [1]", "expected keys with values"),
        ("Europe/Belgrade", "Europe/Beograd", "did you mean 'Europe/Belgrade'?"),
        ("format: 1", "format: 2\nlater: key", "reads format 1 only"),
        ("[4, K4]", "[4, K5]", "there is no point 'K5'"),
        ("title: Lipa", "title: a: b", "not valid YAML"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(old, new, message):
    text = LIPA.replace(old, new)

    problem = next(problem for problem in problems_of(text) if message in problem.message)

    assert str(problem).startswith(f"test.yaml:{line_with(text, new)}: error: ")


def test_S6_an_entry_signal_with_no_room_for_an_overlap_is_refused():
    text = LIPA.replace("title: Lipa", "settings: {overlap_m: 400}")

    problem = problems_of(text)[0]

    assert "route A-C1 has no room for an overlap: 270 m beyond C1" in problem.message
    assert problem.line == line_with(text, "A: {kind: entry")


@pytest.mark.parametrize(
    ("detection", "length_m", "allowed"),
    [
        ("axle_counter", 3000, True),
        ("axle_counter", 3001, False),
        ("track_circuit", 2200, True),
        ("track_circuit", 2201, False),
    ],
)
def test_L4_a_block_section_has_a_greatest_length(detection, length_m, allowed):
    text = line_text(more=f"sections: {{L2: {{detection: {detection}}}}}")
    text = text.replace("L2: {length_m: 1500", f"L2: {{length_m: {length_m}")

    if allowed:
        assert from_text(text).sections["L2"].detection == detection
    else:
        assert any(f"{length_m} m" in problem.message for problem in problems_of(text))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[L1, L2, L3]", "[L1, L3, L2]", "'L3' does not follow 'L1'"),
        ("[L1, L2, L3]", "[L3, L2, L1]", "the line does not reach 'P'"),
        ("block: automatic", "block: station_to_station", "has no automatic block"),
        ("QA: {kind: entry", "QA: {kind: shunting", "no entry signal leads from 'L3' into 'Q'"),
    ],
)
def test_L1_a_line_must_fit_its_stations(old, new, message):
    assert any(message in problem.message for problem in problems_of(line_text().replace(old, new)))


def test_S26_a_plan_that_no_routes_serve_is_refused():
    plan = "timetable: {7: {start: LW, destination: PT2, depart: '6:00', calls: [{track: QT1}]}}"

    assert "no train routes lead through LW, QT1, PT2" in str(problems_of(line_text(more=plan))[0])


def test_S7_an_open_flank_is_a_warning():
    text = JUNCTION.replace("  E: {kind: entry, from: N, into: SX}\n", "")

    _, warnings = parse_layout(text.encode(), "test.yaml")

    assert any("track.X: nothing protects the flank" in str(warning) for warning in warnings)


def test_names_that_yaml_would_guess_at_stay_text():
    layout = from_text(LIPA.replace("T3", "NO").replace("T4", "007").replace("LW", "null"))

    assert {"NO", "007", "null"} <= layout.sections.keys()


def test_two_pieces_that_meet_twice_are_told_apart_by_port():
    text = """
    format: 1
    name: loop
    track:
      1: {section: S1, length_m: 50, tip: open, normal: [2, normal], reverse: [2, reverse]}
      2: {section: S2, length_m: 50, tip: open, normal: 1, reverse: 1}
    """
    vague = text.replace("[2, normal]", "2").replace("[2, reverse]", "2")

    assert from_text(text).pieces["2"].ends["reverse"].port == "reverse"
    assert "'2' meets '1' twice; name the end" in str(problems_of(vague)[0])


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "title"),
    [
        ("utf-8", "Čačak Липа"),
        ("utf-8-sig", "Čačak Липа"),
        ("utf-16", "Čačak Липа"),
        ("utf-16-be", "Čačak Липа"),
        ("cp1250", "Čačak, Đakovo i Požega"),
        ("cp1251", "Станица Чачак"),
    ],
)
def test_encodings_and_line_ends_give_the_same_layout(encoding, title, newline):
    text = LIPA.replace("title: Lipa", f"title: {title}")

    layout, _ = parse_layout(text.replace("\n", newline).encode(encoding), "test.yaml")

    assert layout == from_text(text)


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (b"", "the file is empty"),
        (b"PK\x03\x04" + b"spreadsheet" * 9, "not a text file"),
        (b"- a list", "expected keys with values"),
        (b"name: " + b"[" * 5000, "nested too deeply"),
        (b"name: \xc8", "not clearly Windows-1250 or Windows-1251"),
        ("name: Čačak\ntitle: ".encode() + b"\xe9", "line 2 has a byte that is not UTF-8"),
    ],
)
def test_a_file_that_is_no_layout_gets_a_plain_answer(raw, message):
    with pytest.raises(LayoutError, match=message):
        parse_layout(raw, "test.yaml")


def test_a_missing_file_lists_the_examples():
    with pytest.raises(LayoutError, match=r"lippa: error: No such file.*lipa, .*vrba"):
        load_layout("lippa")
