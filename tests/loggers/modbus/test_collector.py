"""The collector between a pymodbus server and Lineside's API, both on loopback."""

from contextlib import closing

import pytest
from django.urls import reverse

from diagnostics.condition.queries import readings
from diagnostics.models import Alarm
from journal import times
from journal.errors import InputError
from journal.models import Event
from loggers.collecting.delivery import DeliveryError, Sender
from loggers.collecting.outbox import own_outbox
from signalbox.replay.state import state_at
from tests.lineside.api.support import Caller
from tests.loggers.collecting.support import collecting
from tests.loggers.modbus.support import Module, config, config_text
from tests.support.events import derive, event
from tests.support.installation import free_port, wait_for

CROSSING = """
token_file: token
poll_s: 0.02
debounce_s: 0.04
heartbeat_s: 0.5
contacts:
  APPROACH: {input: 0}
  ISLAND: {input: 1}
  LIGHTS: {input: 2}
  UP: {input: 3}
  DOWN: {input: 4}
elements:
  A1: {kind: section, states: {clear: APPROACH}}
  B1: {kind: section, states: {clear: ISLAND}}
  X: {kind: crossing, island: B1, states: {closed: DOWN, lowering: not UP, warning: LIGHTS}}
"""
AT_REST = [1, 1, 0, 1, 0]
TRAIN = [
    ([0, 1, 1, 1, 0], "X", "warning"),
    ([0, 1, 1, 0, 0], "X", "lowering"),
    ([0, 1, 1, 0, 1], "X", "closed"),
    ([1, 0, 1, 0, 1], "B1", "occupied"),
    ([1, 1, 1, 0, 0], "X", "raising"),
    (AT_REST, "X", "open"),
]


@pytest.fixture
def device(live_server, other_site):
    return Caller("cabinet", "--source", "cabinet", site="vrba")


def test_a_train_is_recorded_and_a_dead_module_is_unknown_time(
    device, live_server, other_site, client_as, tmp_path
):
    def last(element):
        changes = ["section.changed", "crossing.changed"]
        found = device.get("events", element=element, type=changes, limit=1).json()["events"]
        return found[0] if found else {"data": {}}

    def show(inputs, element, state):
        module.inputs[:5] = inputs
        wait_for(lambda: last(element)["data"].get("state") == state, f"{element} {state}")
        return times.parse_instant(last(element)["time"])

    def silent():
        derive(other_site)
        return Alarm.objects.filter(code="source_silent", returned_at=None).first()

    module = Module(free_port())
    module.inputs[:5] = AT_REST
    path = tmp_path / "cabinet.yaml"
    path.write_text(config_text(CROSSING, port=module.port, server=live_server.url))
    (tmp_path / "token").write_text(device.secret)
    with collecting(path):
        with module.serving():
            show(AT_REST, "X", "open")
            moments = [show(*step) for step in TRAIN]
        stopped_at = times.now()
        wait_for(silent, "the alarm")
        period = {"from": times.format_instant(stopped_at), "to": "2999-01-01", "element": "X"}
        figures = device.get("sites/vrba/availability", **period).json()["total"]
        with module.serving():
            show([0, 1, 0, 1, 0], "A1", "occupied")

    assert (figures["unknown_s"] > 0, figures["up_s"], figures["down_s"]) == (True, 0, 0)
    replayed = {
        each.element: each.data["state"] for each in state_at(other_site, moments[3]).elements
    }
    assert replayed.items() >= {"A1": "clear", "B1": "occupied", "X": "closed"}.items()
    lights = Event.objects.filter(type="contact.changed", element="LIGHTS").order_by("position")
    assert [each.data["state"] for each in lights][:3] == ["down", "up", "down"]
    warning_s = pytest.approx((moments[3] - moments[0]).total_seconds(), abs=0.002)
    [found] = device.get("events", element="X", type="measurement").json()["events"]
    assert found["data"] == {"quantity": "warning_time", "value": warning_s, "unit": "s"}
    derive(other_site)
    assert readings(other_site, "warning_time", moments[0], times.now()) == [
        ("X", moments[3], warning_s)
    ]
    moment = {"at": int(moments[3].timestamp() * 1000)}
    reel = client_as("viewer").get(reverse("signalbox:reel", args=["vrba"]), moment)
    assert found["sentence"] in str(reel.json())


def test_events_outlast_the_servers_absence_and_a_restart(
    device, live_server, other_site, client_as, tmp_path
):
    events = [event("door.opened", source="cabinet", id=str(number)) for number in range(1_200)]
    away = config(CROSSING, server=f"http://127.0.0.1:{free_port()}")
    with own_outbox(tmp_path) as outbox, closing(Sender(away, device.secret, outbox)) as sender:
        outbox.add(events[:600])
        outbox.add([event("point.changed", source="cabinet")])
        with pytest.raises(DeliveryError):
            sender.deliver_oldest()
        with pytest.raises(InputError, match="another collector"), own_outbox(tmp_path):
            pass
    back = config(CROSSING, server=live_server.url)
    with own_outbox(tmp_path) as outbox, closing(Sender(back, device.secret, outbox)) as sender:
        outbox.add(events[600:])
        with (
            closing(Sender(back, "revoked", outbox)) as refused,
            pytest.raises(DeliveryError, match="401"),
        ):
            refused.deliver_oldest()
        while sender.deliver_oldest():
            pass
    stored = Event.objects.filter(site=other_site, source="cabinet").order_by("position")
    assert [each.id for each in stored] == [each.id for each in events]
    assert "point.changed" in (tmp_path / "refused.jsonl").read_text()
