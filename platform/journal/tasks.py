from celery import shared_task

from journal.models import Site
from journal.projection import catch_up


@shared_task(name="journal.project")
def project(site_id: int) -> None:
    if site := Site.objects.filter(pk=site_id).first():
        catch_up(site, wait=False)


@shared_task(name="journal.sweep")
def sweep() -> None:
    """Covers lost wake-ups, and lets projectors notice that time has passed."""
    for site_id in Site.objects.values_list("pk", flat=True):
        project.apply_async((site_id,), expires=60)
