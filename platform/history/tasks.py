from celery import shared_task

from history.deriving import catch_up
from journal.models import Site
from journal.wakeup import SWEEP_INTERVAL_S


@shared_task(name="journal.project")
def project(site_id: int, thorough: bool = False) -> None:
    if site := Site.objects.filter(pk=site_id).first():
        catch_up(site, wait=False, thorough=thorough)


@shared_task(name="journal.sweep")
def sweep() -> None:
    """Wake every site in turn: for lost wake-ups, and for work that time alone brings."""
    site_ids = Site.objects.order_by("pk").values_list("pk", flat=True)
    for turn, site_id in enumerate(site_ids):
        # All at once, they would keep an alarm's wake-up waiting.
        delay_s = SWEEP_INTERVAL_S * turn / len(site_ids)
        project.apply_async((site_id, True), countdown=delay_s, expires=60)
