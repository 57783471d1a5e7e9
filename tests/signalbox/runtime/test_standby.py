import threading

import pytest
from django.db import connection

from journal.private_files import append_line
from signalbox.models import Lease
from signalbox.runtime import lease, standby
from signalbox.runtime.standby import spool_of, wait_for_lease
from tests.signalbox.support import events
from tests.support.events import event

pytestmark = pytest.mark.django_db(transaction=True)

NEVER = threading.Event()


@pytest.fixture(autouse=True)
def own_home(settings, tmp_path):
    settings.LINESIDE_HOME = tmp_path


def test_a_hung_database_is_not_taken_for_a_lost_holder(site, monkeypatch):
    """Only the holder can forward what it has recorded on its own disk meanwhile."""
    holder = wait_for_lease(site, NEVER)
    stopping = threading.Event()
    monkeypatch.setattr(lease, "EXPIRY_S", 1)
    monkeypatch.setattr(standby, "_POLL_S", 0.01)
    looks = []

    def hang_at_the_second_look(execute, *query):
        looks.append(query)
        if len(looks) == 2:
            NEVER.wait(1.2)
            stopping.set()
        return execute(*query)

    with connection.execute_wrapper(hang_at_the_second_look):
        assert wait_for_lease(site, stopping) is None
    assert Lease.objects.get().epoch == holder


def test_a_new_holder_starts_with_an_empty_file_after_the_epochs_began_again(site):
    """As after restoring a backup beside the old home's files."""
    spool_of(site, 1).add([event("of.another.history")])
    assert wait_for_lease(site, NEVER) == 1
    assert spool_of(site, 1).pending() == []
    [kept] = spool_of(site, 1).path.parent.glob("*.set-aside")
    assert "of.another.history" in kept.read_text()


@pytest.mark.parametrize("flaw", ["unreadable", "conflicting"])
def test_a_flawed_file_is_forwarded_up_to_the_flaw_and_then_set_aside(site, flaw):
    old = wait_for_lease(site, NEVER)
    spool = spool_of(site, old)
    spool.add([event("sound", id="1")])
    if flaw == "unreadable":
        append_line(spool.path, bytes(20))
    else:
        spool.add([event("other", id="1")])
    spool.add([event("beyond")])
    lease.release(site, old)
    assert wait_for_lease(site, NEVER) == old + 1
    assert [each.type for each in events(site)] == ["sound", "fault.raised", "fault.cleared"]
    [kept] = spool.path.parent.glob("*.set-aside")
    assert "beyond" in kept.read_text()
