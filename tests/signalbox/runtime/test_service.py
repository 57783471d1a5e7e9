"""The live runtime, in threads of the test's process, with real channels and a real database."""

import os
import shutil
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.db import connection, transaction

from interlocking.loader import load_layout
from journal import stream, times
from journal.errors import InputError
from journal.models import Event
from journal.retirement import reinstate, retire
from journal.sites import ensure_site
from journal.verify import verify_site
from signalbox.commands import RuntimeUnavailableError, runtime_is_alive, submit
from signalbox.layouts import load_layout_into
from signalbox.runtime import lease, service
from signalbox.runtime.recovery import first_difference
from signalbox.runtime.site_runner import SiteRunner
from signalbox.runtime.standby import holder_lock, spool_of, wait_for_lease
from tests.journal.test_append import in_own_connection
from tests.signalbox.support import database_not_answering, events, shown
from tests.support.events import event
from tests.support.installation import wait_for

pytestmark = pytest.mark.django_db(transaction=True)


@pytest.fixture
def lipa(settings, tmp_path):
    settings.LINESIDE_HOME = tmp_path
    site = ensure_site("lipa", "Europe/Belgrade", simulated=True)
    load_layout_into(site, load_layout("lipa"))
    return site


@pytest.fixture
def runner(lipa, monkeypatch):
    """The running runtime's SiteRunner."""
    duties = []
    monkeypatch.setattr(
        service, "SiteRunner", lambda *given: duties.append(SiteRunner(*given)) or duties[-1]
    )
    runtime = service.RuntimeService()
    runtime.start()
    try:
        wait_for(lambda: duties and not duties[0].halted, "the runtime")
        yield duties[0]
    finally:
        runtime.stop()
    assert verify_site(lipa).problem is None
    assert first_difference(lipa) is None
    assert not runtime_is_alive(lipa)
    assert shown(lipa, "A")["state"] == "stop"


def command(site, words, **options):
    verb, *args = words.split()
    return submit(site, verb, args, actor="signaller", **options)


def faults(site, code):
    return [each.type for each in events(site) if each.data.get("code") == code]


def wait_until_cleared(site, code):
    wait_for(lambda: faults(site, code) == ["fault.raised", "fault.cleared"], f"{code} to clear")


def test_a_command_is_answered_and_a_retry_counts_once(lipa, runner):
    assert command(lipa, "set-route A C1").accepted
    refusal = command(lipa, "throw 1 reverse")
    assert (refusal.accepted, refusal.blocked_by) == (False, ["A-C1", "1"])
    assert not command(lipa, "fail 1 gremlins").accepted

    def click(_):
        return command(lipa, "stop-signal A", reason="person on the track", request_id="r1")

    with ThreadPoolExecutor(3) as clicks:
        answers = [*clicks.map(in_own_connection(click), range(3)), click(0)]
    assert answers == [answers[0]] * 4
    [count] = events(lipa, "counter.incremented")
    assert (count.actor, count.data["note"]) == ("signaller", "person on the track")
    with pytest.raises(InputError, match="already used"):
        command(lipa, "release-route A", request_id="r1")
    assert command(lipa, "set-route A C1").accepted


def test_a_command_without_a_runtime_is_not_kept_for_later(lipa):
    with pytest.raises(RuntimeUnavailableError, match="not running"):
        command(lipa, "set-route A C1")


def test_r1_a_lost_channel_is_named_and_without_agreement_all_goes_safe(lipa, runner):
    command(lipa, "set-route A C1")
    runner.voter.channels["C"].process.kill()
    wait_until_cleared(lipa, "channel_lost")
    assert events(lipa, "fault.raised")[0].data["ref"] == "C"
    assert shown(lipa, "A")["state"] == "caution"

    for name in "AB":
        os.kill(runner.voter.channels[name].process.pid, signal.SIGSTOP)
    wait_until_cleared(lipa, "no_agreement")
    assert runner.simulation.field.signals["A"].aspect == "stop"
    assert (shown(lipa, "A")["state"], shown(lipa, "1")["locked"]) == ("stop", True)


def test_while_the_database_is_away_the_railway_goes_on_and_all_arrives_in_order(lipa, runner):
    command(lipa, "set-route A C2")
    with database_not_answering(lipa):
        wait_for(
            lambda: runner.simulation.field.signals["A"].aspect != "stop", "the signal to clear"
        )
        spool = spool_of(lipa, runner._epoch)
        wait_for(lambda: b"database_away" in spool.path.read_bytes(), "the disturbance")
    wait_until_cleared(lipa, "database_away")
    recorded = [each.seq for each in events(lipa) if each.source == "runtime"]
    assert recorded == list(range(1, len(recorded) + 1))
    assert spool.pending() == []


def test_with_nowhere_to_record_no_signal_clears_and_nothing_is_lost(lipa, runner, tmp_path):
    command(lipa, "set-route A C2")
    shutil.rmtree(tmp_path / "spool")
    (tmp_path / "spool").write_text("a file, so that no folder can be made here")
    with database_not_answering(lipa):
        wait_for(lambda: runner.halted, "the halt")
        assert runner.simulation.field.signals["A"].aspect == "stop"
    wait_until_cleared(lipa, "cannot_record")
    assert "limit_expect_stop" not in [each.data.get("state") for each in events(lipa)]


def test_a_step_of_the_system_clock_changes_no_timer(lipa, runner, monkeypatch):
    command(lipa, "close-crossing X1")
    now = times.now
    monkeypatch.setattr(times, "now", lambda: now() + timedelta(hours=1))
    [step] = wait_for(lambda: events(lipa, "clock.stepped"), "the step to be noticed")
    assert step.data["by_s"] == pytest.approx(3600, abs=1)
    assert abs(runner.simulation.now_ms) < 3_600_000
    assert shown(lipa, "X1")["state"] != "closed"


def test_a_standby_forwards_what_the_last_holder_left_and_fences_it_off(lipa):
    never = threading.Event()
    old = wait_for_lease(lipa, never)
    frozen_mid_write, thaw = threading.Event(), threading.Event()

    def freeze():
        with transaction.atomic():
            lease.append_as_holder(lipa, old, [event("never.committed")])
            frozen_mid_write.set()
            thaw.wait()
            connection.cursor().execute("SELECT 1")

    spool_of(lipa, old).add([event("left.behind")])
    with ThreadPoolExecutor(1) as holder:
        frozen = holder.submit(in_own_connection(freeze))
        frozen_mid_write.wait()
        try:
            new = wait_for_lease(lipa, never)
        finally:
            thaw.set()
        assert "terminat" in str(frozen.exception()) or "closed" in str(frozen.exception())
    with pytest.raises(lease.FencedError):
        lease.append_as_holder(lipa, old, [event("too.late")])
    assert [each.type for each in stream.read_all(lipa, 1)] == ["left.behind"]

    spool_of(lipa, old).add([event("too.late")])
    lease.release(lipa, new)
    wait_for_lease(lipa, never)
    assert faults(lipa, "events_set_aside") == ["fault.raised", "fault.cleared"]
    [kept] = spool_of(lipa, old).path.parent.glob("*.set-aside")
    assert "too.late" in kept.read_text()


def test_a_holder_that_died_on_this_machine_is_replaced_without_waiting(lipa, monkeypatch):
    monkeypatch.setattr(lease, "EXPIRY_S", 3600)
    old = wait_for_lease(lipa, threading.Event())
    with holder_lock(lipa, old):
        soon = threading.Event()
        threading.Timer(0.6, soon.set).start()
        assert wait_for_lease(lipa, soon) is None
    assert wait_for_lease(lipa, threading.Event()) == old + 1


def test_a_retired_site_stops_and_a_reinstated_one_starts_again(lipa, runner):
    def count(type):
        return Event.objects.filter(site=lipa, type=type).count()

    retire(lipa, "ana")
    wait_for(lambda: count("runtime.stopped") == 1, "the stop")
    reinstate(lipa, "ana")
    wait_for(lambda: count("runtime.started") == 2, "the start")
