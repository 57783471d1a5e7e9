from datetime import UTC, datetime

import pytest
from asyncua import ua

from journal.errors import InputError
from loggers.collecting.outbox import Outbox
from loggers.collecting.recorder import Recorder
from loggers.opcua.config import OpcUaConfig
from loggers.opcua.notifications import Delivery, NodeValue, ServerEvent, node_value
from loggers.opcua.observer import ServerObserver
from loggers.yaml_files import load_yaml, parse_yaml
from tests.loggers.opcua.support import point_file

START = 1_800_000_000
REFRESH = ua.ObjectIds.RefreshStartEventType, ua.ObjectIds.RefreshEndEventType


def value(name, value, at_s, behind_s=0):
    node = f"nsu=urn:example:points;s={name}"
    return NodeValue(node, value, False, START + at_s, START + at_s - behind_s)


def alarm(at_s, is_active, type=None, **others):
    time_s = START + at_s
    names = "Point1", "MotorOverload", "ns=2;i=7", "Too hot"
    event = ServerEvent(type, *names, 800, time_s, time_s, is_active, not type, False)
    return event._replace(**others)


def started(text=None, open_faults=(), first=None):
    observer = ServerObserver(parse_yaml(text or point_file(), OpcUaConfig), open_faults)
    observer.begin(START)
    first = first or [value("Normal", True, 0, 9_000), value("Reverse", False, 0, 5_000)]
    return observer, deliver(observer, 1, first)


def deliver(observer, at_s, values=(), events=(), ticks_s=(), loss=""):
    ticks_s = [START + each for each in ticks_s]
    return observer.see(Delivery(START + at_s, list(values), list(events), ticks_s, loss))


def of(type, seen):
    return [
        (round(each.at_s - START, 3), each.data.get("state", each.type))
        for each in seen
        if each.type.startswith(type)
    ]


def test_first_values_are_dated_from_the_start_however_old_they_are():
    assert {each.at_s for each in started()[1]} == {START}


def test_a_queue_that_comes_node_by_node_is_read_in_order_of_time():
    normal = [value("Normal", False, 5), value("Normal", True, 50)]
    reverse = [value("Reverse", True, 9), value("Reverse", False, 30)]
    seen = deliver(started()[0], 60, normal + reverse, ticks_s=range(5, 60, 5))
    throws = [(5, "moving"), (9, "reverse"), (30, "moving"), (42, "lost"), (50, "normal")]
    assert of("point", seen) == throws
    assert [at_s for at_s, _ in of("source", seen)] == [10, 20, 30, 40, 50]


def test_contacts_that_move_together_give_one_state():
    changes = [value("Reverse", True, 5), value("Normal", False, 5.02)]
    assert of("point", deliver(started()[0], 6, changes)) == [(5.02, "reverse")]


def test_a_source_whose_clock_is_behind_keeps_its_stamps_and_loses_no_point():
    observer, _ = started()
    seen = deliver(observer, 401, [value("Normal", False, 400, 300)]) + deliver(observer, 403)
    seen += deliver(observer, 405, [value("Reverse", True, 404, 300)])
    assert of("point", seen) == [(100, "moving"), (104, "reverse")]


def test_a_change_that_is_dated_before_the_first_state_still_has_the_last_word():
    changes = [value("Normal", False, 5, 300), value("Reverse", True, 5, 300)]
    seen = deliver(started()[0], 6, changes)
    assert of("point", seen) == [(-295, "reverse"), (0.001, "reverse")]


def test_an_enumeration_gives_contacts():
    text = point_file().replace('s=Normal"', 's=Normal", equals: 1')
    text = text.replace('s=Reverse"', 's=Normal", equals: [2, Left]')
    observer, _ = started(text, first=[value("Normal", 1, 0)])
    changes = [value("Normal", each, at_s) for at_s, each in enumerate([3, 2, 1, "LEFT"], 2)]
    states = [state for _, state in of("point", deliver(observer, 9, changes))]
    assert states == ["moving", "reverse", "normal", "reverse"]


@pytest.mark.parametrize(("status", "read"), [(0, 5), (0x480, 5), (1 << 30, None), (1 << 31, None)])
def test_only_a_good_value_is_believed_and_a_clock_that_was_never_set_is_not(status, read):
    never = datetime(2000, 1, 1, tzinfo=UTC)
    given = ua.DataValue(ua.Variant(5), ua.StatusCode(status), SourceTimestamp=never)
    assert node_value("i=1", given, START)[1:] == (read, False, START, START)


def test_acknowledgements_branches_and_bad_quality_change_no_fault():
    events = [alarm(2, True), alarm(3, True), alarm(4, False, is_branch=True), alarm(5, None)]
    seen = deliver(started()[0], 9, events=[*events, alarm(6, False), alarm(7, False)])
    assert of("fault", seen) == [(2, "fault.raised"), (6, "fault.cleared")]


def test_an_alarm_that_ended_while_the_collector_was_stopped_is_cleared(tmp_path):
    recorder = Recorder("plc", Outbox(tmp_path))
    events = [alarm(2, True), alarm(2, True, condition_id="ns=2;i=8")]
    recorder.record(deliver(started()[0], 3, events=events))
    observer, _ = started(open_faults=Recorder("plc", Outbox(tmp_path)).open_faults)
    listed = [alarm(2, None, REFRESH[0]), alarm(-500, True), alarm(2, None, REFRESH[1])]
    seen = deliver(observer, 3, events=listed)
    assert [(each.at_s - START, each.type, each.data["ref"]) for each in seen] == [
        (0, "fault.raised", "ns=2;i=7"),
        (2, "fault.cleared", "ns=2;i=8"),
    ]


def test_a_loss_is_noted():
    seen = deliver(started()[0], 60, loss="a message was lost")
    assert [each.data["text"] for each in seen if each.type == "log.noted"] == [
        "a message was lost"
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (", server_certificate: plc.der", "", "name a file under server_certificate"),
        ("server_certificate: plc.der", "security: none, user: ana", "needs a `security`"),
        ("opc.tcp://", "opc.tcp://ana:secret@", "without a user or password"),
        ("nsu=urn:example:points;s=Normal", "Normal", "is no node id"),
        ("timeout_s: 20", "certificate: own.der", "both certificate and private_key"),
    ],
)
def test_a_mistake_in_the_file_is_named(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_yaml(point_file().replace(old, new), OpcUaConfig)


def test_alarms_can_be_left_out():
    text = point_file().partition("alarms:")[0]
    assert parse_yaml(text, OpcUaConfig).alarm_rules.fault_from == 500
    assert parse_yaml(text + "alarms: false", OpcUaConfig).alarm_rules is None


def test_the_manuals_file_is_understood(pytestconfig):
    config = load_yaml(pytestconfig.rootpath / "docs/samples/points.yaml", OpcUaConfig)
    assert len(config.nodes) == 3
