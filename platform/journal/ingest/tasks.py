from celery import shared_task

from journal.ingest import uploads


@shared_task(name="ingest.attend")
def attend() -> None:
    uploads.attend()
