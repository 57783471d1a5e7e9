from celery import shared_task

from journal import times
from journal.models import Site
from journal.nightly_check import verify_due
from journal.projection import catch_up
from journal.seals import seal_all


@shared_task(name="journal.project")
def project(site_id: int) -> None:
    if site := Site.objects.filter(pk=site_id).first():
        catch_up(site, wait=False)


@shared_task(name="journal.sweep")
def sweep() -> None:
    """Covers lost wake-ups, and lets projectors notice that time has passed."""
    for site_id in Site.objects.values_list("pk", flat=True):
        project.apply_async((site_id,), expires=60)


@shared_task(name="journal.seal")
def seal() -> None:
    seal_all()


@shared_task(name="journal.verify_nightly")
def verify_nightly() -> None:
    verify_due(times.now())
