"""A logger's nightly files, imported from a folder."""

import os
from datetime import timedelta

import pytest
from django.urls import reverse

from diagnostics.models import Alarm
from journal import times
from loggers.files.models import WatchedFolder
from loggers.files.tasks import run_due
from tests.loggers.files.support import story
from tests.support.events import derive

NIGHT = "time,relay,state\n2026-03-02 09:00,TA TR,DN\n"


@pytest.fixture
def folder(site, client_as, tmp_path):
    path = tmp_path / "nightly"
    path.mkdir()
    fields = {"site": site.pk, "path": path, "names": "*.csv", "due_h": 26}
    client_as("administrator").post(reverse("admin:ingest_watchedfolder_add"), fields)
    return path


def arrive(path, text, age_s=120):
    path.write_text(text)
    os.utime(path, (times.now().timestamp() - age_s,) * 2)


def look(site):
    """The alarms that stand after the worker's next look."""
    WatchedFolder.objects.update(looked_at=None)
    run_due()
    derive(site)
    return {each.code: each.text for each in Alarm.objects.filter(site=site, cleared_at=None)}


def test_a_file_is_imported_once_it_is_whole(site, folder):
    arrive(folder / "a.csv", NIGHT, age_s=0)
    arrive(folder / "notes.txt", "no log")
    assert (look(site), story()) == ({}, [])
    arrive(folder / "a.csv", NIGHT)
    assert (look(site), story()) == ({}, ["08:00 contact.changed TA TR down"])


def test_a_refused_file_is_an_alarm_until_it_is_put_right(site, folder):
    arrive(folder / "a.csv", NIGHT + "soon,TA TR,UP\n" + NIGHT.splitlines()[1])
    assert "a.csv, line 3" in look(site)["import_failed"]
    arrive(folder / "a.csv", NIGHT)
    assert (look(site), len(story())) == ({}, 1)


def test_silence_is_an_alarm_until_a_file_comes(site, folder):
    WatchedFolder.objects.update(heard_at=times.now() - timedelta(hours=27))
    assert list(look(site)) == ["import_overdue"]
    arrive(folder / "a.csv", NIGHT)
    assert look(site) == {}


def test_giving_up_a_lost_folder_ends_its_alarm(site, folder, client_as):
    folder.rmdir()
    assert "No such file" in look(site)["import_failed"]
    delete = reverse("admin:ingest_watchedfolder_delete", args=[WatchedFolder.objects.get().pk])
    client_as("administrator").post(delete, {"post": "yes"})
    assert look(site) == {}
