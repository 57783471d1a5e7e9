import errno
import os
import threading

import pytest

from journal import stream
from signalbox.runtime.recorded_simulation import CannotRecordError
from signalbox.runtime.recorder import Recorder
from signalbox.runtime.standby import spool_of, wait_for_lease
from tests.signalbox.support import database_not_answering
from tests.support.events import event
from tests.support.installation import wait_for

pytestmark = pytest.mark.django_db(transaction=True)


def test_a_sync_that_fails_once_loses_no_later_event(site, settings, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    settings.LINESIDE_HOME = tmp_path
    epoch = wait_for_lease(site, threading.Event())
    recorder = Recorder(site, epoch, spool_of(site, epoch))
    try:
        recorder.record([event("first")])
        wait_for(lambda: recorder.sync() or not recorder.behind_s, "the first event")
        with database_not_answering(site):
            with monkeypatch.context() as disk, pytest.raises(CannotRecordError):
                disk.setattr(os, "fsync", full)
                recorder.record([event("second")])
            recorder.record([event("third")])
            recorder.record([event("fourth")])
        wait_for(lambda: recorder.sync() or not recorder.behind_s, "the forwarding")
    finally:
        recorder.close()
    assert [each.type for each in stream.read_all(site)] == ["first", "second", "third", "fourth"]
