"""Simulated staff read the events, as a signaller reads the panel. No order is meant for them."""

from interlocking.loader import load_layout
from interlocking.simulator.simulation import Simulation


def test_staff_work_a_line_with_no_order_to_a_route_or_a_line():
    layout = load_layout("dolina")
    simulation = Simulation.of(layout, seed=1)
    records = simulation.restart() + simulation.act("traffic", ["live", "failures=60"])
    records += simulation.advance(3 * 3_600_000)

    events = [event for record in records for event in record.events]
    accepted = {event.data["command"] for event in events if event.type == "command.accepted"}
    assert {"close-local", "open-local", "confirm-arrival"} <= accepted
    ordered = {layout.elements.get(order.element) for record in records for order in record.orders}
    assert ordered <= {"signal", "point", "derailer", "crossing", "section"}
