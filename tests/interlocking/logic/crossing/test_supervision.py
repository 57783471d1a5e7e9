import pytest

from interlocking.loader import load_layout
from interlocking.logic.messages import Tick
from interlocking.simulator.simulation import Simulation
from tests.interlocking.logic.crossing.building import PASSAGE, crossing, faults, history, measured
from tests.interlocking.sites import play

SITES = [("vrba", "X"), ("lipa", "X1")]


@pytest.mark.parametrize(("site", "name"), SITES)
@pytest.mark.parametrize("what", ["filament", "dim", "mains", "charger", "battery", "door"])
def test_X6_X12_a_disturbance_leaves_the_road_open_and_ends_with_its_repair(site, name, what):
    play(
        site,
        f"""1 fail {name} {what}
        11 expect {name} disturbance
        60 expect {name} open
        61 repair {name} {what}
        61 expect {name} healthy
        61 expect counter {name} crossing_disturbance 1
        61 expect counter {name} crossing_fault 0""",
    )


@pytest.mark.parametrize(("site", "name"), SITES)
@pytest.mark.parametrize("what", ["lamp", "boom", "link", "channel"])
def test_X6_X12_a_fault_keeps_it_on_until_repair_and_reset(site, name, what):
    play(
        site,
        f"""1 fail {name} {what}
        11 expect {name} fault
        40 expect {name} closed
        41 reset-crossing {name}
        41 expect refused
        50 repair {name} {what}
        90 expect {name} fault
        90 expect {name} closed
        91 reset-crossing {name}
        91 expect {name} healthy
        97 expect {name} open
        97 expect counter {name} crossing_fault 1
        97 expect counter {name} crossing_reset 1""",
    )


def test_X6_counters_count_entries_into_a_state_not_defects():
    play(
        "vrba",
        """1 fail X door
        2 fail X mains
        2 expect counter X crossing_disturbance 1
        3 fail X link
        4 fail X boom
        4 expect counter X crossing_fault 1
        5 repair X link
        6 repair X boom
        7 reset-crossing X
        7 expect X disturbance
        7 expect counter X crossing_disturbance 2""",
    )


def test_X6_with_the_setting_a_broken_boom_reopens_after_the_train():
    layout = crossing(barriers={"reopen_with_broken_boom": True})
    play(layout, PASSAGE + "50 fail X boom\n60 expect X open\n60 expect X fault")


def test_X8_a_dark_lamp_is_found_by_the_next_cold_test_and_a_lit_one_at_once():
    layout = crossing(lamps={"cold_test_s": 60})
    assert faults(play(layout, "5 fail X lamp 2\n99 wait")) == [(60, "lamp_failed", "fault")]
    assert faults(play(layout, "5 fail X lamp\n7 occupy A")) == [(7, "lamp_failed", "fault")]
    assert faults(play(layout, "1 occupy A\n5 fail X lamp")) == [(5, "lamp_failed", "fault")]


@pytest.mark.parametrize(
    ("what", "code", "amps"),
    [
        ("dim", "lamp_dim", 0.85),
        ("overcurrent", "lamp_overcurrent", 2.5),
        ("boom-lamp", "boom_lamp_failed", 0),
    ],
)
def test_X8_current_is_judged_against_its_limits(what, code, amps):
    records = play("vrba", f"1 fail X {what}\n10 wait")
    assert faults(records) == [(10, code, "disturbance")]
    assert measured(records, "lamp_current")[-1] == amps


def test_X8_which_defects_are_faults_is_a_setting():
    layout = crossing(lamps={"faults": ["dim"]})
    records = play(layout, "1 fail X lamp 1\n11 fail X dim 2\n20 expect X warning")
    assert faults(records) == [(10, "lamp_failed", "disturbance"), (20, "lamp_dim", "fault")]


@pytest.mark.parametrize(
    ("control", "on", "off"),
    [
        ("switch", "switch-heater X on", "switch-heater X off"),
        ("calendar", "weather X 20 12", "weather X -5 4"),
        ("thermostat", "weather X -2,5", "weather X 8"),
    ],
)
def test_X8_a_heater_runs_by_its_control_and_is_watched_like_a_lamp(control, on, off):
    text = f"0 weather X 10 6\n1 {on}\n2 fail X heater\n3 {off}"
    records = play(crossing(heater={"control": control}), text)
    assert history(records, "heater")[-2:] == [(1, True), (3, None)]
    assert faults(records) == [(2, "heater_failed", "disturbance")]


def test_X11_either_channel_lowers():
    records = play(
        "vrba", "0 fail X channel A off\n5 expect X healthy\n5 occupy A1\n30 expect X closed"
    )
    assert faults(records) == [(5.5, "channel_disagreement", "fault")]


def test_X11_both_must_agree_to_raise():
    layout = crossing(disagreement_s=60)
    play(
        layout,
        """0 occupy A
        30 fail X channel B on
        31 clear A
        80 expect X closed
        80 expect X healthy
        92 expect X fault""",
    )


def test_X11_a_brief_disagreement_is_no_fault():
    assert faults(play("vrba", "1 fail X channel\n1.2 repair X channel\n20 expect X open")) == []


def test_X12_flat_batteries_without_mains_are_a_fault():
    records = play("vrba", "0 fail X mains\n28000 expect X open\n28830 expect X closed")
    assert [code for _, code, _ in faults(records)] == [
        *("mains_lost", "battery_low", "battery_low", "power_lost")
    ]


def test_X2_safe_orders_close_the_road_but_keep_the_pre_ring():
    simulation = Simulation.of(load_layout("vrba"))
    simulation.restart()
    field = simulation.field
    field.obey(0, simulation.core.safe_orders())
    assert field.advance(14_999) == []
    field.advance(25_000)
    assert field.unit("crossing", "X").closed

    records = simulation.restart() + simulation.advance(40_000) + simulation.feed([Tick()])
    assert history(records, "state") == [(25, "closed"), (30, "raising"), (36, "open")]
    assert faults(records) == []
