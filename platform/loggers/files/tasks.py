from celery import shared_task

from loggers.files import uploads, watching


@shared_task(name="ingest.attend")
def run_due() -> None:
    uploads.run_due()
    watching.look_at_folders()
