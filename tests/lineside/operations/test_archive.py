"""Archiving with real commits, roles and kills. tests/journal/archive has the rest."""

import json
import multiprocessing
import os
import signal
import zipfile
from itertools import count

import msgspec
import pytest
from django.db import connection, connections

from history.archive import removing, returning
from journal import private_files
from journal.archive import parquet
from journal.archive.reading import files_of, files_out
from journal.locks import wait_for_lock
from journal.verify import verify_site
from lineside.operations import archive as operations
from tests.journal.archive.support import archive, chain, day, traffic
from tests.journal.archive.support import folder as folder
from tests.journal.archive.support import recorded as recorded
from tests.support.installation import Installation

# Each is the last thing that a run does: while a file is a draft, once it has its name, when it has
# been read back, between two DELETEs, just before the commit, and between two files.
MOMENTS = [
    (parquet, "write", 1),
    (private_files, "sync_folder", 1),
    (operations, "write_events", 1),
    (removing, "execute", 3),
    (removing.audit, "record", 1),
    (operations, "remove", 1),
    (removing, "execute", 4),
]


def killed_after(module, name, calls, site, work):
    def run():
        real, numbers = getattr(module, name), count(1)

        def fatal(*arguments, **options):
            result = real(*arguments, **options)
            if next(numbers) == calls:
                os.kill(os.getpid(), signal.SIGKILL)
            return result

        setattr(module, name, fatal)
        work()

    connections.close_all()
    process = multiprocessing.get_context("fork").Process(target=run)
    process.start()
    process.join()
    assert process.exitcode == -signal.SIGKILL
    # The server takes a moment to notice.
    with wait_for_lock(f"archive {site.pk}"):
        assert verify_site(site).problem is None


@pytest.mark.django_db(transaction=True)
def test_a_kill_at_any_stage_loses_nothing(site, recorded, folder):
    operations.seal_all()
    for number, moment in enumerate(MOMENTS):
        killed_after(*moment, site, lambda: archive(site, day(3), folder))
        assert files_out(site).count() == (number > 4)
    archive(site, day(3), folder)
    assert len(list(folder.glob("events/lipa/*.parquet"))) == files_out(site).count() == 3

    left = chain(site)
    killed_after(returning, "execute", 1, site, lambda: returning.bring_back(site, files_of(site)))
    assert chain(site) == left
    returning.bring_back(site, files_of(site))
    assert chain(site) == recorded


@pytest.mark.django_db(transaction=True)
def test_the_disk_space_comes_back(site, recorded, folder):
    def size(table):
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_relation_size(%s)", [table])
            return cursor.fetchone()[0]

    before = {table: size(table) for table in ("journal_event", "search_saying")}
    assert operations.is_worth_shrinking(archive(site, day(4), folder).events)
    assert not operations.is_worth_shrinking(3)
    assert operations.give_back_space(shrink=True)
    assert all(size(table) <= was / 3 for table, was in before.items())


@pytest.mark.long
def test_a_backup_names_the_archive_and_a_restored_home_works_with_it(installation):
    log, shelf, backup = (installation.folder / name for name in ("log.jsonl", "shelf", "b.zip"))
    log.write_bytes(b"\n".join(map(msgspec.json.encode, traffic(0, 2))))
    installation.run("ingest", log, "--site", "lipa")
    said = installation.run("archive", "--site", "lipa", "--before", "2025-01-01", "--to", shelf)
    assert "lipa: archived 3" in said.stdout
    assert "free space given back" in said.stdout
    assert f"only in the archive, in {shelf}" in installation.run("backup", backup).stderr
    with zipfile.ZipFile(backup) as saved:
        [file] = json.loads(saved.read("manifest.json"))["archive"]
    assert file["file"] == f"{shelf}/events/lipa/000000000001.parquet"

    with Installation() as restored:
        assert "lipa: intact" in restored.run("restore", backup).stdout
        restored.run("rebuild")
        exported = restored.run("export", "--site", "lipa", "--source", "logger", "--archived")
        assert len(exported.stdout.splitlines()) == 336
