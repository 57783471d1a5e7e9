from interlocking.simulator.simulation import Simulation
from tests.interlocking.sites import events, play, site


def test_S23_brightness_reaches_every_signal_and_touches_no_aspect():
    records = play("lipa", "1 set-route A C1\n2 brightness night\n3 expect A caution")

    (switching,) = [record for record in records if record.at_ms == 2000]
    assert {(order.what, order.value) for order in switching.orders} == {("brightness", "night")}
    assert {order.element for order in switching.orders} == set(site("lipa").signals)
    assert not events([switching], "signal.changed")


def test_S24_a_train_is_announced_by_the_approach_and_by_the_contact():
    records = play("lipa", "1 train 5 LW\n2 expect A announced true\n200 wait")

    announced = [
        (e.element, e.data["by"], e.data["sound"]) for e in events(records, "train.announced")
    ]
    assert announced == [("A", "approach", True), ("A", "contact", True)]


def test_S24_a_departing_train_is_not_announced():
    records = play("lipa", "1 set-route B1 LW\n2 train 5 T1 toward=B1\n300 expect B1-LW free")

    assert not events(records, "train.announced")


def test_an_order_is_permissive_only_if_it_allows_more():
    records = play("lipa", "1 set-route B1 LW\n2 fail B1 green\n3 stop-signal B1")

    orders = [o for r in records if r.at_ms for o in r.orders if o.what == "aspect"]
    assert [(o.value, o.permissive) for o in orders] == [
        ("clear", True),
        ("caution", False),
        ("stop", False),
    ]


def test_the_safe_orders_put_a_cleared_signal_to_stop():
    simulation = Simulation.of(site("lipa"))
    simulation.restart()
    simulation.act("set-route", ["A", "C1"])

    simulation.field.obey(0, simulation.core.safe_orders())

    assert simulation.field.signals["A"].aspect == "stop"


def test_S2_a_refusal_names_what_is_in_the_way():
    records = play("lipa", "1 set-route A C1\n2 set-route D B1\n3 occupy LE\n3 set-route C1 LE")

    conflict, occupied = (event.data for event in events(records, "command.refused"))
    assert {"A-C1", "T1"} <= set(conflict["blocked_by"])
    assert occupied["blocked_by"] == ["LE"]
