from celery import shared_task

from lineside.operations.backup import schedule


@shared_task(name="backup.attend")
def attend_to_backups() -> None:
    schedule.attend()
