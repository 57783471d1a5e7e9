from uuid import UUID

from celery import shared_task

from exports import jobs, work


@shared_task(name="export.run")
def run(job_id: str) -> None:
    work.run(UUID(job_id))


@shared_task(name="export.tidy")
def tidy() -> None:
    jobs.tidy()
