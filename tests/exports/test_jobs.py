import errno
import os
from datetime import timedelta

import pytest
from django.db import connections
from django.http import QueryDict

from exports import downloads, extract, jobs, work
from exports.models import ExportJob
from journal import files, times
from journal.models import Event, Site


@pytest.fixture
def start(morning):
    def started(format="jsonl", **options):
        return jobs.start(
            QueryDict("site=lipa"), Site.objects.all(), format, actor="ana", **options
        )

    return started


@pytest.fixture
def waiting(start, monkeypatch):
    """A job that is too large to do at once, whose task is lost, as no Redis is running."""
    monkeypatch.setattr(jobs, "AT_ONCE_EVENTS", 3)
    job = start()
    assert job.state == "queued"
    return job


def ran(job):
    work.run(job.pk)
    return ExportJob.objects.get(pk=job.pk)


def test_a_small_export_is_done_at_once(start, any_store):
    job = start()
    assert (job.state, job.done, job.total) == ("done", 4, 4)
    assert len(files.read(job.stored_name)) == job.size


def test_a_task_delivered_twice_exports_once(waiting):
    assert ran(waiting).sha256 == ran(waiting).sha256 != ""
    assert Event.objects.filter(type="export.made").count() == 1


def test_a_job_that_another_worker_holds_is_left_to_it(waiting):
    other = connections.create_connection("default")
    with other.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(hashtextextended(%s, 0))", [f"export {waiting.pk}"])
        assert ran(waiting).state == "queued"
        cursor.execute("SELECT pg_advisory_unlock_all()")
    other.close()
    assert ran(waiting).state == "done"


def test_progress_is_stored_on_the_way(waiting, monkeypatch):
    seen, update = [], work._update

    def watch(job, **fields):
        update(job, **fields)
        seen.append(ExportJob.objects.values_list("state", "done", "total").get())

    monkeypatch.setattr(extract, "_ROWS_PER_REPORT", 2)
    monkeypatch.setattr(work, "_update", watch)
    ran(waiting)
    assert ("running", 2, 4) in seen


def test_an_interrupted_job_starts_again_but_not_for_ever(waiting):
    ExportJob.objects.update(state="running", attempts=1, done=2)
    assert ran(waiting).done == 4
    ExportJob.objects.update(state="running", attempts=3)
    job = ran(waiting)
    assert (job.state, files.exists(job.stored_name)) == ("failed", False)


def test_a_full_server_disk_fails_the_job_and_journals_nothing(waiting, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    job = ran(waiting)
    assert (job.state, job.sha256) == ("failed", "")
    assert "No space left" in job.error
    assert not Event.objects.filter(type="export.made").exists()


def test_writing_to_a_drive_is_journalled(start, stick, any_store):
    job = start("csv", drive=str(stick))
    assert (stick / job.drive_file).read_bytes() == files.read(job.stored_name)
    copied = Event.objects.get(type="export.copied")
    assert (copied.actor, copied.data["sha256"]) == ("ana", job.sha256)


def test_old_jobs_and_their_files_are_deleted(start):
    old, fresh = start(), start()
    long_ago = times.now() - jobs.KEPT_FOR - timedelta(minutes=1)
    ExportJob.objects.filter(pk=old.pk).update(created_at=long_ago)
    os.utime(files.store().path(old.stored_name), (long_ago.timestamp(),) * 2)
    jobs.tidy()
    assert list(ExportJob.objects.all()) == [fresh]
    assert (files.exists(old.stored_name), files.exists(fresh.stored_name)) == (False, True)


def test_a_file_is_downloaded_from_any_store(start, any_store):
    job = start()
    download = downloads.response(job)
    assert b"".join(download) == files.read(job.stored_name)
    assert download["Content-Length"] == str(job.size)
