import shutil
from datetime import timedelta

import pytest
from django.core.management import CommandError, call_command
from django.db import connection

from journal import stream, times
from journal.append import append
from journal.chain import GENESIS, link
from journal.keys import fingerprint, signing_key
from journal.models import Event, Head
from journal.nightly_check import verify_due
from journal.seals import seal_all
from journal.sites import system_site
from journal.verify import vanished_sites, verify_site
from tests.support.events import event

MAKE_ROOM_AT_4 = (
    "UPDATE journal_event SET position = -position - 1 WHERE position >= 4;"
    "UPDATE journal_event SET position = -position WHERE position < 0;"
)
COPY_2_TO = (
    "INSERT INTO journal_event (site_id, position, time, recorded_at, source, id, type, data, hash)"
    " SELECT site_id, {}, time, recorded_at, source, 'forged', type, data, hash"
    " FROM journal_event WHERE position = 2;"
)


@pytest.fixture
def sealed(site, settings, tmp_path):
    """Six events, with seals after the third and the sixth."""
    settings.LINESIDE_SEAL_FOLDER = tmp_path
    for _ in range(2):
        append(site, [event("note") for _ in range(3)])
        seal_all()
    return site


def tamper(statement, values=None):
    with connection.cursor() as cursor:
        cursor.execute("SET LOCAL session_replication_role = replica")
        cursor.execute(statement, values)


def rehash(site, through=99):
    previous = GENESIS
    for record, _ in list(stream.records(site, through)):
        previous = link(site.code, record, previous)
        tamper(
            "UPDATE journal_event SET hash = %s WHERE position = %s", [previous, record.position]
        )
    if through == 99:
        Head.objects.update(position=record.position, hash=previous)


def test_an_untouched_journal_is_intact_and_an_unmoved_head_is_not_sealed_again(sealed):
    seal_all()
    verdict = verify_site(sealed)
    assert (verdict.problem, verdict.events, verdict.seals) == (None, 6, 2)


@pytest.mark.parametrize(
    ("statement", "problem"),
    [
        ("UPDATE journal_event SET actor = 'x' WHERE position IN (4, 5)", "event 4 (note"),
        ("UPDATE journal_event SET time = time + '1 microsecond' WHERE position = 1", "event 1 ("),
        ("UPDATE journal_event SET data = 'not JSON' WHERE position = 2", "event 2 ("),
        ("DELETE FROM journal_event WHERE position = 3", "event 3 was removed"),
        ("DELETE FROM journal_event WHERE position > 4", "cut off: events 5 to 6 were removed"),
        ("DELETE FROM journal_event; DELETE FROM journal_head", "events 1 to 6 were removed"),
        (MAKE_ROOM_AT_4 + COPY_2_TO.format(4), "event 4 was inserted"),
        (COPY_2_TO.format(7), "event 7 was inserted"),
        (COPY_2_TO.format(0), "inserted at position 0"),
    ],
)
def test_the_first_damaged_event_is_named(sealed, statement, problem):
    tamper(statement)
    assert problem in verify_site(sealed).problem


def test_an_inserted_event_with_a_fitting_hash_is_named(sealed):
    tamper(MAKE_ROOM_AT_4 + COPY_2_TO.format(4))
    rehash(sealed, through=4)
    assert verify_site(sealed).problem == "event 4 was inserted"


def test_seals_catch_a_rewritten_chain(sealed):
    tamper("UPDATE journal_event SET actor = 'x' WHERE position = 5")
    rehash(sealed)
    assert "rewritten somewhere from event 4 to event 6" in verify_site(sealed).problem


def test_seals_catch_a_tail_cut_off_with_its_head(sealed):
    tamper("DELETE FROM journal_event WHERE position = 6")
    rehash(sealed)
    assert verify_site(sealed).problem == "the end was cut off: event 6 was removed"


def test_seals_catch_a_site_that_is_gone(sealed):
    tamper("UPDATE journal_site SET code = 'other'")
    assert [verdict.site_code for verdict in vanished_sites()] == ["lipa"]


def test_a_forged_seal_is_refused(sealed, tmp_path):
    seals = tmp_path / "lipa.jsonl"
    seals.write_text(seals.read_text().replace('"position":6', '"position":5'))
    assert "line 2 is not a seal made with" in verify_site(sealed).problem


def test_the_command_exits_1_on_damage(sealed, capsys):
    call_command("verify")
    tamper("DELETE FROM journal_event WHERE position = 3")
    with pytest.raises(CommandError) as failure:
        call_command("verify")
    assert failure.value.returncode == 1
    intact, damaged = capsys.readouterr().out.splitlines()
    assert intact.startswith("lipa: intact (events: 6, seals: 2")
    assert damaged == "lipa: DAMAGED: event 3 was removed"


def test_the_nightly_check_raises_a_fault_once_and_clears_it_after_repair(sealed):
    def faults():
        found = Event.objects.filter(site=sealed, type__startswith="fault.")
        return [(each.type, each.data["code"]) for each in found.order_by("position")]

    tamper("UPDATE journal_event SET actor = 'x' WHERE position = 2")
    now = times.now()
    verify_due(now)
    verify_due(now)
    assert faults() == [("fault.raised", "journal_damaged")]
    tamper("UPDATE journal_event SET actor = NULL WHERE position = 2")
    verify_due(now + timedelta(days=2))
    assert faults()[1:] == [("fault.cleared", "journal_damaged")]


def test_the_nightly_check_alarms_even_where_the_damage_blocks_appending(sealed, other_site):
    def system_events(type):
        return Event.objects.filter(site=system_site(), type=type)

    tamper(COPY_2_TO.format(7))
    now = times.now()
    verify_due(now)
    assert "lipa: event 7 was inserted" in system_events("fault.raised").get().data["text"]
    assert "vrba" in [each.data["site"] for each in system_events("journal.verified")]
    tamper("DELETE FROM journal_event WHERE id = 'forged'")
    verify_due(now + timedelta(days=2))
    assert system_events("fault.cleared").get().data["ref"] == "lipa"


def test_missing_seals_are_a_warning_even_once_sealing_has_gone_on(
    sealed, tmp_path, capsys, monkeypatch
):
    (tmp_path / "lipa.jsonl").unlink()
    call_command("verify")
    assert capsys.readouterr().out.startswith("lipa: WARNING: its hashes fit, but it has no seals")
    later = times.now() + timedelta(days=2)
    monkeypatch.setattr(times, "now", lambda: later)
    seal_all()
    assert "its seals from before" in verify_site(sealed).warning


def test_old_seals_stay_good_and_still_catch_a_rewrite_after_a_new_key(
    sealed, settings, tmp_path, capsys
):
    keys = shutil.copytree(settings.LINESIDE_HOME / "keys", tmp_path / ".home" / "keys")
    settings.LINESIDE_HOME = keys.parent
    old = fingerprint(signing_key().public_key())
    call_command("key", "--rotate")
    current, retired = capsys.readouterr().out.splitlines()
    assert (old in current, retired) == (False, f"{old} retired")
    verdict = verify_site(sealed)
    assert (verdict.problem, verdict.warning, verdict.seals) == (None, None, 3)
    tamper("UPDATE journal_event SET actor = 'x' WHERE position = 2")
    rehash(sealed)
    assert "from event 1 to event 3" in verify_site(sealed).problem
