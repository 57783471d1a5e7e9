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
