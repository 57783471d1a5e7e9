import pytest

from interlocking.layout.problems import LayoutError
from interlocking.loader import parse_layout, read_layout
from tests.interlocking.logic.crossing.building import HALT, ISLAND, layout_text


def problems(*args, **keys):
    try:
        return parse_layout(layout_text(*args, **keys).encode(), "x.yaml")[1]
    except LayoutError as error:
        return error.problems


def track(near, far="C"):
    return {"island": "B", "approaches": [near, far]}


SIGNALLED = {"sections": ["C"], "control_signal_m": 1000}
FOUR_MORE = {str(n): {"island": "B"} for n in range(5)}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"pre_ring_s": 14}, "pre_ring_s"),
        ({"tracks": FOUR_MORE}, "tracks"),
        ({"road_signals": {"count": 9}}, "count"),
        ({"road_signals": {"yellow_s": 16}}, "yellow_s"),
        ({"barriers": {"pairs": 3}}, "pairs"),
        ({"barriers": {"lowering_s": 13}}, "lowering_s"),
        ({"barriers": {"raising_s": 2}}, "between min_raising_s and max_raising_s"),
        ({"barriers": {"second_pair_delay_s": 5}}, "no second pair"),
        ({"barriers": {"obstacle_detector": "holds_exit"}}, "no barriers to hold"),
        ({"lamps": {"cold_test_s": 1}}, "cold_test_s"),
        ({"lamps": {"road": {"nominal_a": 1, "min_a": 2, "dim_a": 3, "max_a": 4}}}, "must rise"),
        ({"track": track("Q")}, "no section 'Q'"),
        ({"track": track("C")}, "listed twice"),
        ({"track": {"approaches": ["A"]}}, "name the island"),
        ({"track": {"approaches": ["A", "C"]}}, "'A' does not meet 'C'"),
        ({"track": {"island": "B", "approaches": ["A"]}}, "from 'C' would reach the road unseen"),
        ({"track": track({"sections": ["A"], "halt": "C"})}, "'C' is not in this approach"),
        ({"track": track({"sections": ["A"], "repeater_point_m": 1600})}, "outside the approach"),
        ({"track": track("A", SIGNALLED)}, "kind control_signals"),
        (
            {"track": track("A", SIGNALLED), "kind": "control_signals"},
            "control_signal_m is missing",
        ),
    ],
)
def test_X1_a_mistake_is_refused_with_its_line(keys, words):
    [problem] = problems(**keys)
    assert words in str(problem)
    assert problem.line and not problem.warning


def test_X10_a_halt_past_the_control_signal_needs_a_repeater():
    near = {"sections": ["A", "H", "N"], "halt": "H", "control_signal_m": 1000}
    [problem] = problems(HALT, track(near, SIGNALLED), kind="control_signals")
    assert "add repeater_signal_m" in problem.message
    near["repeater_signal_m"] = 400
    assert problems(HALT, track(near, SIGNALLED), kind="control_signals") == []


def test_X10_such_a_crossing_lies_outside_stations():
    both = track(SIGNALLED | {"sections": ["A"]}, SIGNALLED)
    station = {"stations": {"S": {"sections": ["B"]}}}
    assert (
        "lies in station 'S'" in problems(ISLAND, both, station, kind="control_signals")[0].message
    )


def test_C4_too_short_a_strike_in_for_the_line_speed_is_refused():
    assert problems({"A": 1067, "B": 20, "C": 1067}) == []
    [problem] = problems({"A": 1067, "B": 20, "C": 1066})
    assert problem.path == ("crossings", "X", "tracks", "1", "approaches", 1)
    assert "1066 m is too short: 32 s of warning at 120 km/h needs 1066.67 m" in problem.message
    assert not problem.warning


def test_C4_the_speed_is_that_of_the_track():
    short = {"A": 1200, "B": 20, "C": 1200}
    faster = {"settings": {"line_speed_kmh": 140}}
    assert "at 140 km/h" in problems(short, None, faster)[0].message
    assert "track allows 140" in problems(short, None, faster, speed_kmh=120)[0].message


def test_C4_a_side_that_no_train_is_signalled_from_may_be_short():
    far = {"sections": ["C"], "departure_only": True}
    assert problems({"A": 1100, "B": 20, "C": 50}, track("A", far)) == []


def test_C4_X14_too_early_a_switch_off_is_refused():
    errors = [problem for problem in problems(switch_off_s=200) if not problem.warning]
    assert "use 216 s or more" in errors[0].message


def test_C3_a_skew_road_needs_a_longer_pre_ring():
    assert "lengthen pre_ring_s" in problems(road={"angle_deg": 45})[0].message
    assert problems(road={"angle_deg": 45}, pre_ring_s=20) == []


def test_X15_a_missing_repeater_point_is_a_warning_and_a_late_one_an_error():
    assert [problem.warning for problem in problems(constant_warning={})] == [True, True]
    late = track({"sections": ["A"], "repeater_point_m": 500})
    assert any(
        "too near the road" in p.message for p in problems(ISLAND, late, constant_warning={})
    )


def test_C6_no_crossing_on_track_above_160():
    [problem] = problems(
        {"A": 3000, "B": 20, "C": 3000}, None, {"settings": {"line_speed_kmh": 170}}
    )
    assert "above 160 km/h" in problem.message


def test_C6_neighbours_are_measured_from_road_to_road():
    crossings = {n: {"kind": "manual", "tracks": {"1": {"island": s}}} for n, s in ("XH", "YB")}
    found = problems(HALT, None, {"crossings": crossings})
    assert [(problem.warning, problem.message[:21]) for problem in found] == [
        (True, "'Y' is 535 m away, an"),
        (True, "'X' is 535 m away, an"),
    ]


def test_D2_a_track_circuit_that_would_miss_a_train_is_refused():
    jointless = {"sections": {"A": {"detection": "jointless_track_circuit"}}}
    assert "would miss a 0.5 Ω shunt" in problems(ISLAND, None, jointless)[0].message


def test_D3_an_axle_counter_takes_eight_counting_points_at_most():
    def fan(points):
        names = ["open", *(f"p{n}" for n in range(points)), "open"]
        pieces = {
            name: {"section": "S", "length_m": 30, "reverse": "open"}
            | {"tip": names[index], "normal": names[index + 2]}
            for index, name in enumerate(names[1:-1])
        }
        return [
            p.message for p in problems(top={"track": pieces, "crossings": {}}) if not p.warning
        ]

    assert fan(6) == []
    assert "needs 9 counting points" in fan(7)[0]


@pytest.mark.parametrize("name", ["lipa", "vrba", "dolina"])
def test_examples_draw_no_warning(name):
    assert read_layout(name)[1] == []


def test_an_approach_that_closes_on_itself_is_refused():
    text = """
format: 1
name: loop
track:
  A: {length_m: 1500, ends: [open, B]}
  B: {length_m: 20, ends: [A, 1]}
  1: {section: C, length_m: 50, tip: B, normal: [Loop, a], reverse: [Loop, b]}
  Loop: {section: C, length_m: 1500, ends: [[1, normal], [1, reverse]]}
crossings:
  X: {kind: automatic, tracks: {1: {island: B, approaches: [A, C]}}}
"""
    with pytest.raises(LayoutError, match="closes on itself"):
        parse_layout(text.encode(), "x.yaml")
