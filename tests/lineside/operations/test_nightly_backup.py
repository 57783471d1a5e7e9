from datetime import UTC, datetime, timedelta
from io import BytesIO
from zipfile import ZipFile

import pyrage
import pytest

from diagnostics.models import Alarm
from journal import times
from journal.errors import InputError
from journal.sites import system_site
from lineside.operations.backup import schedule
from lineside.operations.backup.destination import FileStore, backup_name, outlived
from lineside.operations.backup.encryption import decrypted, encrypt, write_new_key
from lineside.operations.backup.nightly import Outcome
from tests.support.events import derive

START = datetime(2026, 3, 2, 12, tzinfo=UTC)
TWO_NIGHTS = """
from django.conf import settings
from django.db import connection
from journal import audit
from journal.models import Event
from journal.sites import ensure_site
from lineside.operations.backup import schedule
from lineside.celery import app
app.loader.import_default_modules()
audit.record(ensure_site("lipa", "UTC"), "note", {"text": "Čačak"})
app.tasks[app.conf.beat_schedule["backup.attend"]["task"]]()
print(Event.objects.get(type=schedule.STORED).data)
(settings.LINESIDE_SEAL_FOLDER / "lipa.jsonl").write_text("forged\\n")
print(schedule.back_up_now().problem)
print(Event.objects.get(type="fault.raised").data["code"])
with connection.cursor() as cursor:
    cursor.execute("SELECT FROM pg_database WHERE datname = current_database() || '_restore_test'")
    print(cursor.rowcount)
"""


@pytest.mark.long
def test_a_backup_is_encrypted_and_tested_and_a_bad_one_replaces_none(installation, tmp_path):
    folder, key = tmp_path / "share", tmp_path / "key.txt"
    folder.mkdir()
    for name in (backup_name(START.replace(year=2020)), "notes.txt"):
        (folder / name).touch()
    installation.env |= {
        "LINESIDE_BACKUP_TO": str(folder),
        "LINESIDE_BACKUP_KEYS": write_new_key(key),
        "LINESIDE_BACKUP_DAYS": "1",
        "LINESIDE_BACKUP_MONTHS": "0",
    }
    first, second, fault, databases_left = installation.python(TWO_NIGHTS).splitlines()
    assert "'problem': ''" in first
    assert "`lineside restore` failed: lipa: DAMAGED" in second
    assert (fault, databases_left) == ("backup_failed", "0")

    good, _bad, notes = sorted(folder.iterdir())
    assert (good.name in first, notes.name) == (True, "notes.txt")
    identity = pyrage.x25519.Identity.from_str(key.read_text().split()[-1])
    with ZipFile(BytesIO(pyrage.decrypt(good.read_bytes(), [identity]))) as archive:
        assert "Čačak" in archive.read("tables/journal_event.tsv").decode()
    assert list((installation.home / "scratch").iterdir()) == []


def test_the_file_store_keeps_one_and_only_its_key_opens_it_whole(any_store, tmp_path):
    key, other, store, name = tmp_path / "key", tmp_path / "other", FileStore(), backup_name(START)
    content = bytes(200_000)
    write_new_key(other)
    with store.writing(name) as target:
        encrypt(BytesIO(content), target, [write_new_key(key)])
    assert store.names() == [name]
    with store.local_path(name) as path, decrypted(path, key) as clear:
        assert clear.read_bytes() == content
        (cut := tmp_path / "cut").write_bytes(path.read_bytes()[:-1])
        for file, given, problem in [
            (path, None, "--key"),
            (path, other, "could not be decrypted"),
            (path, cut, "holds no private key"),
            (cut, key, "could not be decrypted"),
        ]:
            with pytest.raises(InputError, match=problem), decrypted(file, given):
                pass
    store.delete(name)
    with pytest.raises(InputError, match="exists already"):
        write_new_key(key)


def test_the_latest_days_and_the_first_of_the_latest_months_are_kept():
    names = [backup_name(START + timedelta(days=day)) for day in range(100)]
    kept = sorted(set(names) - set(outlived(names, days=2, months=3)))
    assert [name[20:24] for name in kept] == ["0401", "0501", "0601", "0608", "0609"]


@pytest.fixture
def at(db, monkeypatch):
    """Lets the workers attend some hours after START, and returns the alarms that stand."""

    def attend(hours):
        monkeypatch.setattr(times, "now", lambda: START + timedelta(hours=hours))
        schedule.attend()
        derive(system_site())
        return {alarm.code for alarm in Alarm.objects.filter(cleared_at=None)}

    return attend


def test_one_is_made_each_night_and_their_end_is_an_alarm(at, settings, monkeypatch, tmp_path):
    assert at(-100) == set()
    settings.LINESIDE_BACKUP_TO = str(tmp_path / "not mounted")
    assert at(0) == {"backup_failed"}
    assert "there is no folder" in Alarm.objects.get().text

    made = []
    stored = Outcome("file", "")
    monkeypatch.setattr(schedule, "make_backup", lambda: made.append(times.now().hour) or stored)
    assert [at(hours) for hours in (0.5, 1, 12, 13, 14)] == [{"backup_failed"}, *[set()] * 4]
    assert made == [13, 1]

    settings.LINESIDE_BACKUP_TO = ""
    assert (at(42), at(44)) == (set(), {"backup_overdue"})
    settings.LINESIDE_BACKUP_TO = "off"
    assert at(45) == set()
