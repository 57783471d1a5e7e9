import msgspec
import pytest

from journal.spool import Spool
from tests.support.events import event


def test_batches_come_back_in_order_and_a_torn_one_is_dropped_whole(tmp_path):
    spool = Spool(tmp_path / "folder" / "spool")
    first, second = [event("note", data={"text": "a\nб"}), event("note")], [event("note")]
    assert spool.pending() == []
    spool.add(first)
    with spool.path.open("ab") as file:
        file.write(b'[{"source":"logger","id":')
    assert spool.pending() == first
    spool.add(second)
    assert list(spool.batches()) == [first, second]
    spool.clear()
    assert spool.pending() == []


def test_a_file_states_its_format_once(tmp_path):
    spool = Spool(tmp_path / "spool")
    spool.add([event("note")])
    spool.add([event("note")])
    assert [line[:1] for line in spool.path.read_text().splitlines()] == ["{", "[", "["]
    assert spool.path.read_text().startswith('{"spool":2}\n')


def test_a_file_of_format_1_opens_and_can_be_added_to(tmp_path):
    spool = Spool(tmp_path / "spool")
    spool.path.write_text(
        '[{"source":"hut","id":"7","time":"2026-03-02T08:00:00Z","type":"note","element":null,'
        '"actor":null,"seq":null,"cause":null,"data":{}}]\n'
    )
    spool.add([later := event("note")])
    assert spool.pending() == [event("note", source="hut", id="7"), later]


def test_a_later_format_is_refused_by_name(tmp_path):
    spool = Spool(tmp_path / "spool")
    spool.path.write_text('{"spool":3}\n[]\n')
    with pytest.raises(msgspec.DecodeError, match="format 3"):
        spool.pending()
