import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from interlocking.logic.verbs import Refusal
from interlocking.simulator.simulation import Simulation
from tests.interlocking.logic.crossing.building import HALT, crossing
from tests.interlocking.sites import from_text, site


class Site:
    def __init__(self, layout):
        self.simulation = Simulation.of(site(layout) if isinstance(layout, str) else layout)
        self.records = self.simulation.restart()
        self.railway = self.simulation.field.unit("railway", "")

    def do(self, *steps):
        """Each step is a command, a field step, or seconds to wait."""
        for step in steps:
            if isinstance(step, str):
                self.records += self.simulation.act(step.split()[0], step.split()[1:])
            else:
                self.records += self.simulation.advance(self.simulation.now_ms + round(step * 1000))
        return self

    @property
    def train(self):
        return self.railway.locations()[-1]

    @property
    def incidents(self):
        return [(incident.kind, incident.place) for incident in self.railway.state.incidents]

    @property
    def occupied(self):
        return [name for name, unit in self.simulation.core.sections.items() if unit.occupied]

    def when_s(self, section, state):
        found = (e for r in self.records[1:] for e in r.events if e.element == section)
        return next(e.at_ms / 1000 for e in found if e.data.get("state") == state)


def test_a_train_occupies_each_section_from_its_first_axle_to_its_last():
    vrba = Site("vrba").do("train 1 A1 speed=72 length=200", 200)
    assert vrba.when_s("B1", "occupied") == pytest.approx(65, abs=0.002)
    assert vrba.when_s("B1", "clear") == pytest.approx(76, abs=0.002)
    assert (vrba.occupied, vrba.railway.state.arrived) == ([], 1)


def test_it_accelerates_and_brakes_at_its_own_rates():
    vrba = Site("vrba").do("train 1 A1 enter=0 acceleration=0.5 braking=1", 20)
    assert vrba.train.speed_kmh == pytest.approx(36, abs=0.01)
    assert vrba.do("stop-train 1", 5).train.speed_kmh == pytest.approx(18, abs=0.01)
    assert vrba.do(60).train.speed_kmh == 0
    assert vrba.do("start-train 1", 10).train.speed_kmh == pytest.approx(18, abs=0.01)


def test_it_waits_at_a_signal_and_takes_the_loop_at_the_diverging_speed():
    lipa = Site("lipa").do("train 1 LW", 300)
    assert (lipa.train.waits_for, lipa.occupied) == (("signal", "A"), ["LW"])
    lipa.do("set-route A C2")
    while lipa.train.head_section != "S4":
        lipa.do(0.5)
    assert lipa.train.speed_kmh == pytest.approx(40)
    assert lipa.do(300).train.waits_for == ("signal", "C2")
    lipa.do("set-route C2 LE", 300)
    assert (lipa.railway.state.arrived, lipa.incidents) == (1, [])


def test_S24_it_works_the_contact_before_an_entry_signal():
    lipa = Site("lipa").do("train 1 LW speed=36", 300)
    announced = [e for r in lipa.records for e in r.events if e.type == "train.announced"]
    assert [e.data["by"] for e in announced] == ["approach", "contact"]
    assert announced[1].at_ms == pytest.approx(92_000, abs=2)


def test_S18_on_a_call_on_it_creeps_in_and_stops_short_of_the_train_there():
    lipa = Site("lipa").do("train 1 T1 toward=C1", "train 2 LW", 120, "call-on A", 60)
    assert lipa.train.speed_kmh == pytest.approx(10)
    assert lipa.do(600).train.waits_for == ("train", "1")
    assert lipa.incidents == []


def test_a_signal_put_to_stop_in_its_face_is_overrun_and_noted():
    lipa = Site("lipa").do("set-route A C1", "set-route C1 LE", 30, "train 1 LW", 25)
    lipa.do("stop-signal A", 120)
    assert lipa.incidents == [("passed_at_stop", "A")]
    assert lipa.train.speed_kmh == 0


def test_a_point_forced_under_it_derails_it():
    lipa = Site("lipa").do("train 1 S1 toward=T1", "force-throw 1 reverse", 10)
    assert lipa.incidents == [("derailed", "1")]
    assert lipa.do("remove-train 1").occupied == []


def test_a_false_proceed_aspect_leads_to_a_meeting_that_is_noted():
    lipa = Site("lipa").do("train 1 T1 toward=C1", "train 2 LW", 120)
    signal = lipa.simulation.field.signals["A"]
    signal.state.lit = signal.state.ordered = "caution"
    lipa.railway.alert_drivers()
    assert lipa.do(120).incidents == [("met", "T1")]


def test_with_no_authority_it_keeps_off_points_and_shunts_when_signalled():
    lipa = Site("lipa").do("train 1 T4 toward=M4", 60)
    assert lipa.train.waits_for == ("signal", "M4")
    plan = lipa.simulation.core.routes[
        next(n for n in lipa.simulation.core.routes if n.startswith("M4"))
    ].plan
    lipa.do(f"set-route M4 {plan.destination}", 300)
    assert (lipa.train.head_section, lipa.train.speed_kmh) == (plan.sections[-1], 0)
    assert lipa.incidents == []


def test_it_stands_at_a_halt_for_its_dwell():
    layout = crossing(HALT, {"island": "B", "approaches": [{"sections": ["A", "H", "N"]}, "C"]})
    brief, long = (Site(layout).do(f"train 1 A stop=H:{s}", 400) for s in (10, 70))
    assert long.when_s("N", "occupied") - brief.when_s("N", "occupied") == pytest.approx(60)


def test_X6_it_stops_before_a_faulty_crossing_and_crosses_at_ten():
    vrba = Site("vrba").do("fail X link", "train 1 A1", 65)
    assert (vrba.train.waits_for, vrba.occupied) == (("road", "X"), ["A1"])
    speeds_kmh = []
    while vrba.do(0.25).train.head_section != "C1":
        speeds_kmh.append(vrba.train.speed_kmh)
    assert max(speeds_kmh) == pytest.approx(10)


def test_X10_an_unlit_control_signal_stops_it_before_the_road():
    sides = [{"sections": [name], "control_signal_m": 1000} for name in "AC"]
    layout = crossing(track={"island": "B", "approaches": sides}, kind="control_signals")
    # The fault is gone again by the time it arrives, but the driver cannot know.
    line = Site(layout).do("fail X link", "train 1 A", 20, "repair X link", "reset-crossing X", 52)
    assert line.train.waits_for == ("road", "X")


def test_a_train_is_kept_outside_while_another_comes_toward_it():
    vrba = Site("vrba").do("train 1 A1", "train 2 C1", 60)
    assert [train.number for train in vrba.railway.locations()] == ["1"]
    assert vrba.do(200).railway.state.arrived == 2


def test_D3_it_can_reverse_on_a_ring_with_one_joint_both_ahead_and_behind():
    ring = from_text("""
    format: 1
    name: ring
    track:
      P: {length_m: 300, ends: [[Q, b], [Q, a]]}
      Q: {length_m: 800, ends: [[P, b], [P, a]]}
    """)
    line = Site(ring).do("train 1 P toward=Q length=450", "reverse-train 1", 600, "remove-train 1")
    assert line.occupied == []


LAYOUTS = [crossing(), crossing({"A": 1500, "C": 1500}, {"approaches": ["A", "C"]})]


@settings(max_examples=60)
@given(
    st.sampled_from(LAYOUTS),
    st.sampled_from(["A", "C", "A toward=C"]),
    st.sampled_from([5, 18, 60, 400]),
    st.lists(st.floats(0.1, 45), max_size=5),
)
def test_D3_wherever_it_reverses_every_axle_is_counted_out_again(layout, start, length_m, waits_s):
    line = Site(layout).do(f"train 1 {start} length={length_m}")
    for wait_s in waits_s:
        if line.do(wait_s).railway.has_train("1"):
            line.do("reverse-train 1")
    line.do(900)
    assert (line.railway.state.arrived, line.occupied, line.incidents) == (1, [], [])


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("1 Q", "no section 'Q'"),
        ("1 T1", "add toward="),
        ("1 LW sped=80", "did you mean 'speed'"),
        ("1 LW speed=fast", "'fast' is not a number of km/h"),
        ("1 LW speed=0", "speed=0 is out of range"),
        ("1 LW axles=2.5", "axles=2.5 is out of range"),
        ("1 LW length=400 axles=4", "needs 24 axles"),
        ("1 LW stop=T9:30", "no section 'T9'"),
        ("1 T4 toward=M4 length=300", "does not fit"),
        ("1 T4 toward=T3", "without reversing"),
        ("7 LW", "train '7' is running"),
        ("1 T1 toward=B1", "another train stands in 'T1'"),
    ],
)
def test_a_bad_train_step_says_what_is_wrong_and_changes_nothing(words, advice):
    lipa = Site("lipa").do("train 7 T1 toward=C1")
    with pytest.raises(Refusal, match=advice):
        lipa.do(f"train {words}")
    assert lipa.do(60).occupied == ["T1"]


def test_the_driver_goes_by_the_last_aspect_until_he_sees_the_next_signal():
    def speed_kmh_after(*steps):
        lipa = Site("lipa").do("set-route A C1", "close-crossing X1", 30, "train 1 LW", 36)
        return lipa.do(*steps, 4).train.speed_kmh

    # He has passed A at caution, and C1 is still 700 m away when it clears.
    assert speed_kmh_after("set-route C1 LE") == speed_kmh_after() < 110


def test_a_distant_signal_is_read_where_it_stands():
    def passed(drop_after_s):
        close = Site("close").do("set-route B C", "set-route A B", 5, "train 1 W0 speed=140")
        return close.do(drop_after_s, "stop-signal A", 200).incidents

    assert passed(58) == []  # just before PA, 1,200 m out
    assert passed(60) == [("passed_at_stop", "A")]


def test_an_overrun_ends_where_it_was_told_to():
    lipa = Site("lipa").do("set-route A C2", 9, "train 1 LW", 50, "overrun-train 1 70", 200)
    assert (lipa.train.sections, lipa.incidents) == (["S3", "T3"], [("passed_at_stop", "C2")])


def test_a_wagon_rolls_until_a_derailer_or_another_vehicle_stops_it():
    assert Site("lipa").do("wagon 9 T4 toward=M4", 60).incidents == [("derailed", "4")]
    lipa = Site("lipa").do("train 1 T1 toward=C1", "wagon 9 SA toward=M1", 260)
    assert lipa.incidents == []
    assert lipa.do(20).incidents == [("collided", "T1")]


def test_a_vehicle_just_beyond_a_fouling_joint_is_hit():
    twins = Site("twins").do(
        "set-route N U", 9, "train 1 U0 speed=60", 29, "train 2 P toward=S1 length=20"
    )
    assert twins.do(5).incidents[-1] == ("collided", "S1")


def test_D2_a_track_circuit_can_lose_its_train_for_a_time():
    lipa = Site("lipa").do("train 1 T1 toward=C1", "lose-shunt T1 3", 2)
    assert lipa.occupied == []
    assert lipa.do(2).occupied == ["T1"]
    with pytest.raises(Refusal, match="counts axles"):
        lipa.do("lose-shunt SA 3")
