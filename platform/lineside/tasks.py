from celery import shared_task

from journal import times
from lineside.operations.archive import archive_due
from lineside.operations.backup import schedule


@shared_task(name="backup.attend")
def attend_to_backups() -> None:
    schedule.attend()


@shared_task(name="journal.archive")
def archive() -> None:
    archive_due(times.now())
