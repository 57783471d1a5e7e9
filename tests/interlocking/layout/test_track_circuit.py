import pytest

from interlocking.layout.track_circuit import DRY_BALLAST_OHM_KM, PICK_UP_V, TrackCircuit

CIRCUITS = [
    TrackCircuit(2200, 83.333, 1.6, 0.8),
    TrackCircuit(1000, 83.333, 1.0, 0.65),
    TrackCircuit(20, 100_000, 1.6, 0.8),
    TrackCircuit(100, 10_000, 1.0, 0.8),
]


@pytest.mark.parametrize("circuit", CIRCUITS)
def test_D2_works_in_the_wettest_ballast_allowed_and_sees_half_an_ohm(circuit):
    assert circuit.relay_up(circuit.receiver_v(circuit.wettest_ohm_km), was_up=False)
    assert circuit.sees(0.5)
    assert not circuit.sees(100)


@pytest.mark.parametrize("circuit", CIRCUITS)
def test_D2_voltage_falls_with_wet_ballast_and_with_low_supply(circuit):
    levels_v = [circuit.receiver_v(ohm_km) for ohm_km in (DRY_BALLAST_OHM_KM, 3, 1, 0.3, 0.01)]
    assert levels_v == sorted(levels_v, reverse=True)
    assert not circuit.relay_up(levels_v[-1], was_up=True)
    assert circuit.receiver_v(3, supply=0.5) == pytest.approx(levels_v[1] / 2)


def test_D2_relay_drops_below_its_share_of_pick_up():
    circuit = TrackCircuit(600, 83.333, 1.0, 0.65)
    assert circuit.relay_up(0.66 * PICK_UP_V, was_up=True)
    assert not circuit.relay_up(0.64 * PICK_UP_V, was_up=True)
    assert not circuit.relay_up(0.99 * PICK_UP_V, was_up=False)


def test_D2_too_long_a_circuit_misses_a_train():
    assert not TrackCircuit(4000, 83.333, 1.6, 0.8).sees(0.5)
    assert not TrackCircuit(1000, 20_000, 1.6, 0.8).sees(0.5)
