"""The collector between an OPC UA server and Lineside's API, both on loopback.

`make opcua` runs it against node-opcua, with absences of a minute.
"""

import os
import time
from contextlib import ExitStack
from datetime import timedelta
from io import StringIO
from urllib.parse import urlsplit

import pytest
from django.core.management import call_command

from diagnostics.models import Alarm, Silence
from journal import times
from journal.errors import InputError
from journal.models import Event
from lineside.command import CheckFailedError
from tests.lineside.api.support import Caller
from tests.loggers.collecting.support import Link, collecting, event_loop
from tests.loggers.opcua.support import AT_REST, AsyncuaMachine, NodeOpcuaMachine, point_file
from tests.support.events import derive
from tests.support.installation import wait_for

AWAY_S = float(os.environ.get("OPCUA_AWAY_S", "0.5"))
HEARTBEAT_S = 5


@pytest.fixture(scope="module")
def machine(tmp_path_factory):
    folder = tmp_path_factory.mktemp("machine")
    installed = os.environ.get("NODE_OPCUA")
    return NodeOpcuaMachine(folder, installed) if installed else AsyncuaMachine(folder)


def check(path):
    printed = StringIO()
    call_command("collect", path, "--check", stdout=printed)
    return printed.getvalue()


def trust(path):
    with pytest.raises(CheckFailedError, match="not trusted yet"):
        check(path)
    path.with_name("plc.der.offered").rename(path.with_name("plc.der"))


def test_a_check_reads_only_from_the_server_that_is_trusted(machine, tmp_path, settings):
    settings.LINESIDE_HOME = tmp_path
    path = tmp_path / "plc.yaml"
    path.write_text(point_file(machine.port))
    with pytest.raises(InputError, match=r"plc\.der, is missing"):
        call_command("collect", path)
    with machine.serving(AT_REST):
        trust(path)
        machine.alarm(True)
        machine.set("Volts", 0.0, is_good=False)
        printed = check(path)
        assert "plc\tcontact\tN\t1" in printed
        assert 'point.changed\t1\t{"state":"normal"' in printed
        assert 'fault.raised\t1\t{"code":"overload"' in printed
        assert "supply" not in printed

        path.write_text(point_file(machine.port).replace("s=Reverse", "s=Revers"))
        with pytest.raises(CheckFailedError, match=r"s=Revers \(BadNodeIdUnknown\)"):
            check(path)

        another = tmp_path / "collectors/vrba@plc/certificate.der"
        (tmp_path / "plc.der").write_bytes(another.read_bytes())
        with pytest.raises(CheckFailedError, match="is not the one in"):
            check(path)


@pytest.mark.long
def test_throws_and_alarms_are_recorded_through_every_absence(
    machine, live_server, other_site, tmp_path, settings
):
    def events(type, element="1"):
        return list(Event.objects.filter(type=type, element=element).order_by("time", "seq"))

    def overloads():
        faults = Event.objects.filter(type__startswith="fault.").order_by("time", "seq")
        return [each.type for each in faults if each.data["code"] == "overload"]

    def throw(leaves, reaches):
        # The stamps are the machine's own, and neither the server's nor the collector's.
        early = timedelta(milliseconds=50)
        expected.append(("moving", machine.set(leaves, False, times.now() - early)))
        time.sleep(0.3)
        expected.append((reaches.lower(), machine.set(reaches, True, times.now() - early)))

    def recorded(alarm_changes):
        wait_for(lambda: len(events("point.changed")) > len(expected), "the throws", 60)
        wait_for(lambda: len(overloads()) >= alarm_changes, "the alarm", 60)
        assert [(e.data["state"], e.time) for e in events("point.changed")[1:]] == expected
        assert overloads() == (["fault.raised", "fault.cleared"] * 2)[:alarm_changes]

    settings.LINESIDE_HOME = tmp_path
    path, expected = tmp_path / "plc.yaml", []
    (tmp_path / "token").write_text(Caller("plc", "--source", "plc", site="vrba").secret)
    with ExitStack() as stack:
        call = stack.enter_context(event_loop())
        to_machine = stack.enter_context(Link(call, machine.port))
        to_lineside = stack.enter_context(Link(call, urlsplit(live_server.url).port))
        path.write_text(point_file(to_machine.port, to_lineside.port, HEARTBEAT_S))
        with machine.serving(AT_REST):
            trust(path)
            stack.enter_context(collecting(path, env=os.environ | {"LINESIDE_HOME": str(tmp_path)}))
            wait_for(lambda: events("point.changed"), "the first state")
            throw("Normal", "Reverse")
            machine.alarm(True)
            recorded(1)

            to_machine.loses_answers = True
            throw("Reverse", "Normal")
            with to_machine.cut():
                time.sleep(AWAY_S / 2)
                machine.alarm(False)
                throw("Normal", "Reverse")
                time.sleep(AWAY_S / 2)
            linked_at = times.now()
            recorded(2)

            with to_lineside.cut():
                throw("Reverse", "Normal")
                machine.alarm(True)
                time.sleep(max(AWAY_S, 1.5))
            recorded(3)

            machine.set("Normal", False, is_good=False)
            wait_for(lambda: events("contact.changed", "N")[-1].data["state"] == "unknown", "N", 60)
            recorded(3)
            assert not events("log.noted", None)
            stopped_at = times.now()
        time.sleep(AWAY_S)
        # The point was thrown, and the alarm ended, while the server was not running.
        with machine.serving(AT_REST | {"Normal": False, "Reverse": True}):
            wait_for(
                lambda: events("point.changed")[-1].data["state"] == "reverse", "the state", 60
            )
            expected.append(("reverse", events("point.changed")[-1].time))
            recorded(4)

    assert {each.data["value"] for each in events("measurement.taken")} == {24.2}
    assert [each.data["code"] for each in events("log.noted", None)] == ["reading_interrupted"]
    derive(other_site)
    alarms = Alarm.objects.filter(code="overload")
    assert {(each.element, each.returned_at is None) for each in alarms} == {("1", False)}
    # Lineside's absence leaves no unknown time. A cut link does, unless the clock was queued too.
    while_running = Silence.objects.filter(end__lt=stopped_at)
    assert not while_running.filter(start__gt=linked_at).exists()
    assert isinstance(machine, NodeOpcuaMachine) or not while_running.exists()
    assert Silence.objects.exists() or AWAY_S < 3 * HEARTBEAT_S
