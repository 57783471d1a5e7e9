from celery import shared_task

from journal import times
from journal.nightly_check import verify_due
from journal.seals import seal_all


@shared_task(name="journal.seal")
def seal() -> None:
    seal_all()


@shared_task(name="journal.verify_nightly")
def verify_nightly() -> None:
    verify_due(times.now())
